package ai.djl.mlvamp.zoo;

import java.io.FileNotFoundException;
import java.io.InputStream;
import java.util.List;

/**
 * The decoders in this jar. Load one with {@code optGroupId(MlVampZoo.GROUP_ID)} and {@code
 * optArtifactId}; it needs no engine name and no translator factory.
 */
public final class MlVampZoo {

    /** The zoo's group id. */
    public static final String GROUP_ID = "ai.djl.mlvamp";

    /** The models' artifact ids. */
    public static final List<String> ARTIFACT_IDS =
            List.of(
                    "mnist-vae",
                    "mnist-vae-deep",
                    "fashion-mnist-vae",
                    "fashion-mnist-conv-vae",
                    "photo");

    private MlVampZoo() {}

    /**
     * Opens a model's ONNX file.
     *
     * @throws FileNotFoundException if the zoo has no such model
     */
    public static InputStream open(String artifactId) throws FileNotFoundException {
        InputStream in =
                ARTIFACT_IDS.contains(artifactId)
                        ? MlVampZoo.class.getResourceAsStream(artifactId + ".onnx")
                        : null;
        if (in == null) {
            throw new FileNotFoundException(
                    "The zoo has no model '" + artifactId + "'; it has " + ARTIFACT_IDS);
        }
        return in;
    }
}
