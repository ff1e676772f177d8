package ai.djl.mlvamp.jmh;

import ai.djl.mlvamp.internal.linalg.MatrixProduct;
import ai.djl.mlvamp.internal.linalg.NativeFloats;
import ai.djl.mlvamp.model.Prior;
import java.util.Arrays;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.Measurement;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.Warmup;

/** Matrix products by each backend. The square one stands for the machine's peak. */
@State(Scope.Thread)
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.MICROSECONDS)
@Warmup(iterations = 2, time = 1)
@Measurement(iterations = 3, time = 1)
@Fork(value = 1, jvmArgsAppend = "-Dai.djl.pytorch.num_threads=1")
@SuppressWarnings("NullAway.Init") // JMH sets the state up
public class Products {

    /** The backend. */
    @Param public MatrixProduct product;

    /** M x K x N: ML-VAMP alone and in a batch, a refinement's Jacobian, and a large square. */
    @Param({"1x400x784", "64x400x784", "20x100x200", "1024x1024x1024"})
    public String shape;

    private int[] sizes;
    private NativeFloats left;
    private NativeFloats right;
    private NativeFloats result;

    /** Fills the factors. */
    @Setup
    public void setUp() {

        sizes = Arrays.stream(shape.split("x", -1)).mapToInt(Integer::parseInt).toArray();
        left = random(sizes[0] * sizes[1]);
        right = random(sizes[1] * sizes[2]);
        result = random(sizes[0] * sizes[2]);
    }

    /** One product, of 2·M·K·N operations. */
    @Benchmark
    public void multiply() {
        product.multiply(left, right, result, sizes[0], sizes[2], sizes[1]);
    }

    private static NativeFloats random(int size) {
        NativeFloats matrix = new NativeFloats(size);
        matrix.putRow(0, Prior.standardNormal().sample(size, new SplittableRandom(size)), size);
        return matrix;
    }
}
