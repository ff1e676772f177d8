package ai.djl.mlvamp.command;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.fields;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.tngtech.archunit.core.domain.Dependency;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("slow")
class ArchitectureTest {
    private static final String ROOT = "ai.djl.mlvamp.";

    /** The core's packages, lowest first. Each may use only those on earlier lines. */
    private static final List<String> LAYERS =
            """
            internal.linalg
            internal.io model measure
            spi internal.belief internal.pixels internal.graph
            internal.lowering internal.calibration
            internal.network
            internal.likelihood
            internal.problem
            internal.vamp internal.mixture internal.baseline internal.residual
            internal.refine
            internal.sampled
            solver
            image window
            table
            translator.internal.binding
            engine diagnosis
            translator
            training
            """
                    .lines()
                    .toList();

    private static final JavaClasses CLASSES =
            new ClassFileImporter()
                    .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
                    .importPackages("ai.djl.mlvamp");

    @Test
    void eachPackageUsesOnlyLowerLayers() {
        for (JavaClass from : CLASSES) {
            for (Dependency use : from.getDirectDependenciesFromSelf()) {
                JavaClass to = use.getTargetClass().getBaseComponentType();
                // The options are plain values, which the routes read.
                if (isCore(from)
                        && !to.getName().startsWith(ROOT + "solver.SolverOptions")
                        && to.getPackageName().startsWith(ROOT)
                        && !to.getPackageName().equals(from.getPackageName())) {
                    assertTrue(isCore(to) && layer(to) < layer(from), use.getDescription());
                }
            }
        }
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
