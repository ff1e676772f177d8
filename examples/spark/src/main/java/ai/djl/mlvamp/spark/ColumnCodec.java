package ai.djl.mlvamp.spark;

import ai.djl.mlvamp.internal.table.ColumnNames;
import ai.djl.mlvamp.internal.table.TableModel;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.NumericType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/** Reads a measurement from ordinary columns, fills their nulls, and adds their errors. */
final class ColumnCodec implements RowCodec {

    private static final long serialVersionUID = 1L;
    private static final StructType VERDICT =
            StructType.fromDDL("status string, note string, poor_fit boolean");

    private final TableModel model;
    private final StructType schema;
    private final int[] places;

    ColumnCodec(TableModel model, StructType schema) {
        this.model = model;
        this.schema = schema;
        StructField[] fields = schema.fields();
        places =
                model.names().isEmpty()
                        ? IntStream.range(0, fields.length)
                                .filter(c -> isNumber(fields[c].dataType()))
                                .toArray()
                        : ColumnNames.locate(model.names(), List.of(schema.fieldNames()));
        if (places.length != model.width()) {
            throw new IllegalArgumentException(
                    "The data set has "
                            + places.length
                            + " column(s) of numbers, but the model needs "
                            + model.need()
                            + "; list them in the model's order, as columns=NAME,NAME");
        }
        for (int place : places) {
            if (!isNumber(fields[place].dataType())) {
                throw new IllegalArgumentException(
                        "The column '"
                                + fields[place].name()
                                + "' has the type "
                                + fields[place].dataType().simpleString()
                                + "; cast it to double, with null for each gap");
            }
        }
    }

    /** Returns the data set's columns, with the model's outputs as doubles. */
    StructType filled() {
        StructField[] fields = schema.fields().clone();
        for (int i = 0; i < model.outputs(); i++) {
            StructField old = fields[places[i]];
            fields[places[i]] =
                    new StructField(old.name(), DataTypes.DoubleType, true, old.metadata());
        }
        return new StructType(fields);
    }

    /** Returns the columns that are added: the verdict, then each output's standard deviation. */
    StructType added() {
        List<StructField> fields = new ArrayList<>(List.of(VERDICT.fields()));
        for (int i = 0; i < model.outputs(); i++) {
            String name = schema.fields()[places[i]].name() + "_std";
            fields.add(DataTypes.createStructField(name, DataTypes.DoubleType, true));
        }
        return DataTypes.createStructType(fields);
    }

    @Override
    public Measurement measurement(Row row) {
        float[] cells = new float[places.length];
        for (int i = 0; i < cells.length; i++) {
            cells[i] = (float) number(row, places[i]);
        }
        return model.measurement(cells);
    }

    @Override
    public Row solved(Row row, Posterior posterior) {
        Object[] cells = cells(row, posterior.status(), posterior.note());
        cells[row.size() + 2] = posterior.poorFit();
        float[] restored = posterior.restored();
        float[] std = posterior.restoredStd();
        for (int i = 0; i < restored.length; i++) {
            if (Double.isNaN(number(row, places[i]))) {
                cells[places[i]] = (double) restored[i];
            }
            cells[row.size() + VERDICT.size() + i] = (double) std[i];
        }
        return RowFactory.create(cells);
    }

    @Override
    public Row unsolved(Row row, Posterior.Status status, String note) {
        return RowFactory.create(cells(row, status, note));
    }

    private Object[] cells(Row row, Posterior.Status status, String note) {
        Object[] cells = new Object[row.size() + VERDICT.size() + model.outputs()];
        IntStream.range(0, row.size()).forEach(c -> cells[c] = row.get(c));
        IntStream.of(places)
                .limit(model.outputs())
                .filter(c -> !row.isNullAt(c))
                .forEach(c -> cells[c] = number(row, c));
        cells[row.size()] = status.name();
        cells[row.size() + 1] = note;
        return cells;
    }

    private static double number(Row row, int column) {
        Object cell = row.get(column);
        if (cell instanceof Boolean truth) {
            return truth ? 1 : 0;
        }
        return cell instanceof Number number ? number.doubleValue() : Double.NaN;
    }

    private static boolean isNumber(DataType type) {
        return type instanceof NumericType
                || type.equals(DataTypes.BooleanType)
                || type.equals(DataTypes.NullType);
    }
}
