package ai.djl.mlvamp.translator.internal.binding;

import java.util.Arrays;

/** Recognises classes from another copy of this library in the same JVM. */
public final class Deployments {
    private Deployments() {}

    /** Refuses a class that has the name of one of ours, but came from another class loader. */
    public static void checkSameCopy(Class<?> found, Class<?>... ours) {
        if (Arrays.stream(ours)
                .anyMatch(own -> own != found && own.getName().equals(found.getName()))) {
            throw new IllegalStateException(
                    "Two copies of djl-mlvamp share one DJL, which keeps the engine and the zoo of"
                        + " the first; put djl-mlvamp in the same class loader as DJL, either both"
                        + " in the parent or both in each deployment");
        }
    }
}
