<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 http://maven.apache.org/xsd/maven-4.0.0.xsd">
    <modelVersion>4.0.0</modelVersion>

    <parent>
        <groupId>ai.djl.mlvamp</groupId>
        <artifactId>djl-mlvamp-parent</artifactId>
        <version>0.1.0-SNAPSHOT</version>
    </parent>

    <artifactId>djl-mlvamp-zoo</artifactId>
    <name>djl-mlvamp zoo</name>
    <description>Trained decoders that load offline, as a DJL model zoo.</description>

    <properties>
        <module.name>ai.djl.mlvamp.zoo</module.name>
    </properties>

    <dependencies>
        <dependency>
            <groupId>ai.djl.mlvamp</groupId>
            <artifactId>djl-mlvamp</artifactId>
        </dependency>
        <dependency>
            <groupId>ai.djl.mlvamp</groupId>
            <artifactId>djl-mlvamp-model-import</artifactId>
        </dependency>
        <dependency>
            <groupId>ai.djl.onnxruntime</groupId>
            <artifactId>onnxruntime-engine</artifactId>
            <scope>test</scope>
        </dependency>
    </dependencies>
</project>
