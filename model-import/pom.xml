<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 http://maven.apache.org/xsd/maven-4.0.0.xsd">
    <modelVersion>4.0.0</modelVersion>

    <parent>
        <groupId>ai.djl.mlvamp</groupId>
        <artifactId>djl-mlvamp-parent</artifactId>
        <version>0.1.0-SNAPSHOT</version>
    </parent>

    <artifactId>djl-mlvamp-model-import</artifactId>
    <name>djl-mlvamp model import</name>
    <description>Reads ONNX, TorchScript, torch.save, safetensors and npz generators.</description>

    <properties>
        <module.name>ai.djl.mlvamp.importer</module.name>
        <!-- The limits must hold in a small heap. -->
        <argLine>-Xmx256m -XX:+UseSerialGC -XX:TieredStopAtLevel=1</argLine>
    </properties>

    <dependencies>
        <dependency>
            <groupId>ai.djl.mlvamp</groupId>
            <artifactId>djl-mlvamp</artifactId>
        </dependency>
        <dependency>
            <groupId>org.tribuo</groupId>
            <artifactId>tribuo-util-onnx</artifactId>
            <version>4.3.2</version>
        </dependency>
        <dependency>
            <groupId>ai.djl.onnxruntime</groupId>
            <artifactId>onnxruntime-engine</artifactId>
            <optional>true</optional>
        </dependency>
    </dependencies>

    <build>
        <plugins>
            <plugin>
                <artifactId>maven-surefire-plugin</artifactId>
                <configuration>
                    <systemPropertyVariables>
                        <!-- A test reads the warning of an unchecked import. -->
                        <org.slf4j.simpleLogger.log.ai.djl.mlvamp>warn</org.slf4j.simpleLogger.log.ai.djl.mlvamp>
                    </systemPropertyVariables>
                </configuration>
            </plugin>
        </plugins>
    </build>
</project>
