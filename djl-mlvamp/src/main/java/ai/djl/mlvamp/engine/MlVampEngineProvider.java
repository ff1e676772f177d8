package ai.djl.mlvamp.engine;

import ai.djl.engine.Engine;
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
        return Holder.ENGINE;
    }

    private static final class Holder {
        static final Engine ENGINE = new MlVampEngine();
    }
}
