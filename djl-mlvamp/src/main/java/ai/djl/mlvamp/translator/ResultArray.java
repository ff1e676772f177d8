package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.internal.binding.ResultField;
import ai.djl.ndarray.types.Shape;
import java.nio.FloatBuffer;
import java.util.List;

/** One array of a reply, with the values of all its rows. */
@SuppressWarnings("ArrayRecordComponent") // never compared
record ResultArray(String name, ElementType type, List<Long> shape, float[] values) {

    /** Joins one field of some posteriors, given their number or {@link RowReader#SINGLE}. */
    static ResultArray of(ResultField field, List<Posterior> posteriors, long rows) {
        List<Long> shape = field.shape(rows);
        FloatBuffer joined = FloatBuffer.allocate(Math.toIntExact(new Shape(shape).size()));
        posteriors.forEach(posterior -> joined.put(field.reader().apply(posterior)));
        return new ResultArray(field.name(), field.type(), shape, joined.array());
    }
}
