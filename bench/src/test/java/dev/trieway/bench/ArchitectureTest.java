package dev.trieway.bench;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.lang.foreign.Linker;
import java.lang.foreign.SymbolLookup;
import org.junit.jupiter.api.Test;

/** It stands in this module because only this one sees all the others. */
class ArchitectureTest {
  private static final JavaClasses PRODUCT =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .importPackages("dev.trieway");

  @Test
  void dependenciesPointOneWay() {
    layeredArchitecture()
        .consideringOnlyDependenciesInLayers()
        .layer("fib")
        .definedBy("dev.trieway.fib..")
        .layer("forwarder")
        .definedBy("dev.trieway.forwarder..")
        .layer("config")
        .definedBy("dev.trieway.config..")
        .layer("control")
        .definedBy("dev.trieway.control..")
        .layer("bench")
        .definedBy("dev.trieway.bench..")
        .whereLayer("fib")
        .mayNotAccessAnyLayer()
        .whereLayer("forwarder")
        .mayOnlyAccessLayers("fib")
        .whereLayer("config")
        .mayOnlyAccessLayers("fib")
        .whereLayer("control")
        .mayOnlyAccessLayers("forwarder", "config", "fib")
        .ensureAllClassesAreContainedInArchitecture()
        .check(PRODUCT);
  }

  @Test
  void theLibraryNeedsOnlyTheJdk() {
    classes()
        .that()
        .resideInAPackage("dev.trieway.fib..")
        .should()
        .onlyDependOnClassesThat()
        .resideInAnyPackage(
            "dev.trieway.fib..",
            "java..",
            "sun.misc",
            "com.sun.management",
            "org.jspecify.annotations")
        .check(PRODUCT);
  }

  @Test
  void foreignCallsLiveInOnePackage() {
    noClasses()
        .that()
        .resideOutsideOfPackage("dev.trieway.forwarder.linux")
        // The library stands alone, so it cannot borrow that package to ask for huge pages.
        .and()
        .haveNameNotMatching("dev\\.trieway\\.fib\\.NativeMemory(\\$.*)?")
        .should()
        .dependOnClassesThat(JavaClass.Predicates.belongToAnyOf(Linker.class, SymbolLookup.class))
        .check(PRODUCT);
  }
}
