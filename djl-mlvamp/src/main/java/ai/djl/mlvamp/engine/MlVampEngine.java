package ai.djl.mlvamp.engine;

import ai.djl.Device;
import ai.djl.Model;
import ai.djl.engine.Engine;
import ai.djl.engine.EngineException;
import ai.djl.mlvamp.internal.linalg.Lapack;
import ai.djl.ndarray.NDManager;
import ai.djl.util.passthrough.PassthroughNDManager;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * An engine whose models are imported generators, and whose arrays are PyTorch's. Without PyTorch
 * it has no arrays, and still solves.
 */
final class MlVampEngine extends Engine {

    static final String ARRAY_ENGINE = "PyTorch";

    private @Nullable Engine arrays;
    private @Nullable Throwable whyNoArrays;

    MlVampEngine() {
        try {
            arrays = Engine.getEngine(ARRAY_ENGINE);
        } catch (IllegalArgumentException | EngineException | LinkageError e) {
            whyNoArrays = e;
        }
    }

    @Override
    public @Nullable Engine getAlternativeEngine() {
        return arrays;
    }

    @Override
    public String getEngineName() {
        return MlVampEngineProvider.ENGINE_NAME;
    }

    @Override
    public int getRank() {
        return MlVampEngineProvider.RANK;
    }

    @Override
    public String getVersion() {
        return Objects.requireNonNullElse(
                MlVampEngine.class.getPackage().getImplementationVersion(), "unpackaged");
    }

    @Override
    public boolean hasCapability(String capability) {
        return false;
    }

    @Override
    public Model newModel(String name, @Nullable Device device) {
        // Here a failure reaches the caller, and not only the class that holds the engine.
        Lapack.load();
        return new MlVampModel(name, newBaseManager(device));
    }

    @Override
    public NDManager newBaseManager() {
        return newBaseManager(null);
    }

    @Override
    public NDManager newBaseManager(@Nullable Device device) {
        Device own = device == null ? Device.cpu() : device;
        return arrays == null
                ? new NoArrayManager(PassthroughNDManager.INSTANCE, own, whyNoArrays)
                : arrays.newBaseManager(own);
    }
}
