<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
    xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.trieway</groupId>
    <artifactId>trieway</artifactId>
    <version>0.1.0</version>
  </parent>
  <artifactId>fib-offheap</artifactId>
  <description>Longest-prefix match for IPv4 and IPv6, off the heap</description>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <configuration>
          <!-- For the tests, which use parts of the JDK that the module does not require. -->
          <useModulePath>false</useModulePath>
        </configuration>
      </plugin>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <executions>
          <!-- Without native access the lookups take another way to memory, so it is tested too. -->
          <execution>
            <id>without-flags</id>
            <phase>integration-test</phase>
            <goals><goal>test</goal></goals>
            <configuration>
              <argLine>-Xmx1g</argLine>
              <test>FibPropertyTest,ConcurrencyTest</test>
              <reportNameSuffix>without-flags</reportNameSuffix>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <!-- The sources and Javadoc jars. The launcher's build leaves them out, to start sooner. -->
    <profile>
      <id>release-files</id>
      <activation><property><name>!trieway.quick</name></property></activation>
      <build>
        <plugins>
          <plugin>
            <artifactId>maven-source-plugin</artifactId>
            <version>3.3.1</version>
            <executions>
              <execution><goals><goal>jar-no-fork</goal></goals></execution>
            </executions>
          </plugin>
          <plugin>
            <artifactId>maven-javadoc-plugin</artifactId>
            <version>3.12.0</version>
            <configuration>
              <doclint>all,-missing</doclint>
              <quiet>true</quiet>
              <additionalOptions><additionalOption>--no-fonts</additionalOption></additionalOptions>
            </configuration>
            <executions>
              <execution><goals><goal>jar</goal></goals></execution>
            </executions>
          </plugin>
        </plugins>
      </build>
    </profile>
  </profiles>
</project>
