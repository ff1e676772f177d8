package ai.djl.mlvamp.command;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.fields;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.tngtech.archunit.core.domain.Dependency;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
    private static final String ROOT = "ai.djl.mlvamp.";
    private static final int MOST_FILES = 24;

    /** The core's packages, lowest first. Each may use only those on earlier lines. */
    private static final List<String> LAYERS =
            """
            internal.math
            internal.io internal.mixture internal.linear internal.activation
            internal.sensing internal.spatial internal.tensor
            model measure
            spi internal.estimate internal.pixels internal.graph
            internal.passes internal.lowering
            internal.chain internal.data
            internal.network internal.blocks
            internal.likelihood internal.table
            internal.problem
            internal.moments internal.route
            internal.route.vamp
            internal.route.evolution internal.route.refine
            internal.route.exact internal.route.baseline internal.route.sampled internal.restore
            solver
            image window
            table
            translator.internal.binding
            engine diagnosis training
            translator
            """
                    .lines()
                    .toList();

    private static final JavaClasses CLASSES =
            new ClassFileImporter()
                    .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
                    .importPackages("ai.djl.mlvamp");

    @Test
    void noPackagesFormACycle() {
        slices().matching("ai.djl.mlvamp.(**)").should().beFreeOfCycles().check(CLASSES);
    }

    @Test
    void eachPackageUsesOnlyLowerLayers() {
        for (JavaClass from : CLASSES) {
            for (Dependency use : from.getDirectDependenciesFromSelf()) {
                JavaClass to = use.getTargetClass().getBaseComponentType();
                if (isCore(from)
                        && to.getPackageName().startsWith(ROOT)
                        && !to.getPackageName().equals(from.getPackageName())) {
                    assertTrue(isCore(to) && layer(to) < layer(from), use.getDescription());
                }
            }
        }
    }

    @Test
    void noPackageOfTheCoreGrowsLarge() {
        CLASSES.stream()
                .filter(type -> isCore(type) && type.isTopLevelClass())
                .collect(Collectors.groupingBy(JavaClass::getPackageName, Collectors.counting()))
                .forEach((name, files) -> assertTrue(files <= MOST_FILES, name + " has " + files));
    }

    @Test
    void noFieldIsPublicAndWritable() {
        fields().that().arePublic().should().beFinal().check(CLASSES);
    }

    private static boolean isCore(JavaClass type) {
        return !type.getPackageName().matches(ROOT + "(importer|zoo|command).*");
    }

    private static int layer(JavaClass type) {
        String name = type.getPackageName().substring(ROOT.length());
        return IntStream.range(0, LAYERS.size())
                .filter(l -> List.of(LAYERS.get(l).split(" ")).contains(name))
                .findFirst()
                .orElseThrow(
                        () -> new AssertionError("Give " + name + " a place among the layers"));
    }
}
