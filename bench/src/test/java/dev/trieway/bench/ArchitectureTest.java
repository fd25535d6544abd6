package dev.trieway.bench;

import static com.tngtech.archunit.base.DescribedPredicate.not;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.belongToAnyOf;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAnyPackage;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.port.PortSettings;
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
        .mayOnlyAccessLayers("forwarder", "fib")
        .whereLayer("control")
        .mayOnlyAccessLayers("forwarder", "config", "fib")
        .ensureAllClassesAreContainedInArchitecture()
        .check(PRODUCT);
  }

  @Test
  void noPackagesFormACycle() {
    slices().matching("dev.trieway.(**)").should().beFreeOfCycles().check(PRODUCT);
  }

  @Test
  void aConfigTakesOnlyValuesFromTheForwarder() {
    noClasses()
        .that()
        .resideInAPackage("dev.trieway.config..")
        .should()
        .dependOnClassesThat(
            resideInAPackage("dev.trieway.forwarder..")
                .and(not(resideInAnyPackage("..forwarder.policy", "..forwarder.ip")))
                .and(
                    not(
                        belongToAnyOf(
                            MacAddress.class,
                            InterfaceAddress.class,
                            InterfaceAddress[].class,
                            PortSettings.class))))
        .check(PRODUCT);
  }

  @Test
  void aRunningRouterKnowsNoCommandOrTool() {
    String[] around = {
      "dev.trieway.control.command", "dev.trieway.control.tools..", "dev.trieway.forwarder.lab"
    };
    noClasses()
        .that()
        .resideOutsideOfPackages(around)
        .and()
        .resideOutsideOfPackages("dev.trieway.control", "dev.trieway.bench..")
        .should()
        .dependOnClassesThat(resideInAnyPackage(around).or(resideInAPackage("picocli..")))
        .check(PRODUCT);
  }

  @Test
  void theJournalOnlyStores() {
    noClasses()
        .that()
        .resideInAPackage("dev.trieway.control.journal")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage(
            "dev.trieway.control.routing..", "dev.trieway.config.route", "dev.trieway.fib..")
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
        .haveNameNotMatching("dev\\.trieway\\.fib\\.memory\\.(ForeignPlatform|Downcall)(\\$.*)?")
        .should()
        .dependOnClassesThat(belongToAnyOf(Linker.class, SymbolLookup.class))
        .check(PRODUCT);
  }
}
