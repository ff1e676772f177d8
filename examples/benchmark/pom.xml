<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 http://maven.apache.org/xsd/maven-4.0.0.xsd">
    <modelVersion>4.0.0</modelVersion>

    <parent>
        <groupId>ai.djl.mlvamp</groupId>
        <artifactId>djl-mlvamp-examples</artifactId>
        <version>0.1.0-SNAPSHOT</version>
    </parent>

    <artifactId>djl-mlvamp-benchmark</artifactId>
    <name>djl-mlvamp benchmarks</name>
    <description>Repeats the manual's measurements of error and time.</description>

    <properties>
        <module.name>ai.djl.mlvamp.benchmark</module.name>
    </properties>

    <dependencies>
        <dependency>
            <groupId>ai.djl.mlvamp</groupId>
            <artifactId>djl-mlvamp-command</artifactId>
            <version>${project.version}</version>
        </dependency>
        <dependency>
            <groupId>org.slf4j</groupId>
            <artifactId>slf4j-simple</artifactId>
            <scope>runtime</scope>
        </dependency>
    </dependencies>
</project>
