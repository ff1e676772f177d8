package ai.djl.mlvamp.engine;

import ai.djl.Device;
import ai.djl.engine.Engine;
import ai.djl.engine.EngineException;
import ai.djl.ndarray.BaseNDManager;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/** The manager that a model and its predictors must have, where PyTorch cannot start. */
final class NoArrayManager extends BaseNDManager {

    private final @Nullable Throwable cause;

    NoArrayManager(NDManager parent, Device device, @Nullable Throwable cause) {
        super(parent, device);
        this.cause = cause;
    }

    @Override
    public Engine getEngine() {
        return Engine.getEngine(MlVampEngineProvider.ENGINE_NAME);
    }

    @Override
    public NDManager newSubManager(Device device) {
        NoArrayManager child = new NoArrayManager(this, device, cause);
        attachUncappedInternal(child.uid, child);
        return child;
    }

    @Override
    public ByteBuffer allocateDirect(int capacity) {
        return ByteBuffer.allocateDirect(capacity).order(ByteOrder.nativeOrder());
    }

    @Override
    public NDArray from(NDArray array) {
        return create(array.getShape(), array.getDataType());
    }

    @Override
    public NDArray create(Shape shape, DataType dataType) {
        throw new EngineException(
                "NDArrays need DJL's PyTorch engine, which did not start; put"
                    + " ai.djl.pytorch:pytorch-engine and its native libraries on the class path,"
                    + " and in a shaded jar merge the META-INF/services files (Maven's"
                    + " ServicesResourceTransformer, or mergeServiceFiles() in Gradle)",
                cause);
    }
}
