package ai.djl.mlvamp.engine;

import ai.djl.engine.Engine;
import ai.djl.engine.EngineException;
import ai.djl.engine.EngineProvider;
import java.util.ServiceLoader;

/** Registers the engine with DJL. Its low rank leaves the default engine alone. */
public final class MlVampEngineProvider implements EngineProvider {

    /** The name to pass to {@code Criteria.Builder.optEngine}. */
    public static final String ENGINE_NAME = "MLVamp";

    static final int RANK = 100;

    /** Creates the provider; {@link ServiceLoader} calls this. */
    public MlVampEngineProvider() {}

    @Override
    public String getEngineName() {
        return ENGINE_NAME;
    }

    @Override
    public int getEngineRank() {
        return RANK;
    }

    @Override
    public Engine getEngine() {
        if (!Engine.hasEngine(MlVampEngine.ARRAY_ENGINE)) {
            throw new EngineException(
                    "The MLVamp engine needs DJL's PyTorch engine, which is not registered; put"
                        + " ai.djl.pytorch:pytorch-engine on the class path, and in a shaded jar"
                        + " merge the META-INF/services files (Maven's ServicesResourceTransformer,"
                        + " or mergeServiceFiles() in Gradle)");
        }
        return Holder.ENGINE;
    }

    private static final class Holder {
        static final Engine ENGINE = new MlVampEngine();
    }
}
