package ai.djl.mlvamp.spark;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.table.Column;
import ai.djl.mlvamp.table.FilledRow;
import ai.djl.mlvamp.table.TableSchema;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.NumericType;
import org.apache.spark.sql.types.StringType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/** Reads a measurement from ordinary columns, fills their nulls, and adds their errors. */
final class ColumnCodec implements RowCodec {
    private static final long serialVersionUID = 1L;
    private static final StructType VERDICT =
            StructType.fromDDL("status string, note string, poor_fit boolean");

    private final TableSchema model;
    private final StructField[] fields;
    private final int[] places;

    ColumnCodec(TableSchema model, StructType schema) {
        this.model = model;
        fields = schema.fields().clone();
        places =
                model.names().isEmpty()
                        ? IntStream.range(0, fields.length)
                                .filter(c -> isNumber(fields[c].dataType()))
                                .toArray()
                        : model.locate(List.of(schema.fieldNames()));
        if (places.length != model.columns().size()) {
            throw new IllegalArgumentException(
                    "The data set has "
                            + places.length
                            + " column(s) of numbers, but the model needs "
                            + model.columns().size()
                            + "; list them in the model's order, as columns=NAME,NAME");
        }
        for (int c = 0; c < places.length; c++) {
            StructField old = fields[places[c]];
            Column column = model.columns().get(c);
            boolean isText = old.dataType() instanceof StringType;
            if (!isNumber(old.dataType()) && !(isText && column.kind() == Column.Kind.CATEGORY)) {
                throw new IllegalArgumentException(
                        "The column '"
                                + old.name()
                                + "' has the type "
                                + old.dataType().simpleString()
                                + "; cast it to double, or a category to string, with null for each"
                                + " gap");
            }
            if (c < model.filledCount()) {
                fields[places[c]] =
                        new StructField(
                                old.name(),
                                isText ? DataTypes.StringType : filledType(old.dataType(), column),
                                true,
                                old.metadata());
            }
        }
    }

    /** Returns the data set's columns, with the types that the model's outputs come back in. */
    StructType filled() {
        return new StructType(fields);
    }

    /** Returns the columns that are added: the verdict, then each output's error. */
    StructType added() {
        List<StructField> added = new ArrayList<>(List.of(VERDICT.fields()));
        IntStream.of(places)
                .limit(model.filledCount())
                .forEach(
                        place ->
                                added.add(
                                        DataTypes.createStructField(
                                                fields[place].name() + "_std",
                                                DataTypes.DoubleType,
                                                true)));
        return DataTypes.createStructType(added);
    }

    @Override
    public Measurement measurement(Row row) {
        return model.encode(cells(row));
    }

    @Override
    public Row solved(Row row, Posterior posterior) {
        FilledRow filled = model.decode(cells(row), posterior);
        Object[] result = result(row, filled.cells(), posterior.status(), posterior.note());
        result[row.size() + 2] = posterior.poorFit();
        System.arraycopy(
                filled.std().toArray(),
                0,
                result,
                row.size() + VERDICT.size(),
                model.filledCount());
        return RowFactory.create(result);
    }

    @Override
    public Row unsolved(Row row, Posterior.Status status, String note) {
        return RowFactory.create(result(row, cells(row), status, note));
    }

    private List<?> cells(Row row) {
        return IntStream.of(places).mapToObj(row::get).toList();
    }

    private Object[] result(Row row, List<?> cells, Posterior.Status status, String note) {
        Object[] result = new Object[row.size() + VERDICT.size() + model.filledCount()];
        IntStream.range(0, row.size()).forEach(c -> result[c] = row.get(c));
        for (int c = 0; c < model.filledCount(); c++) {
            Object cell = cells.get(c);
            if (cell != null) {
                result[places[c]] = cast(cell.toString(), fields[places[c]].dataType());
            }
        }
        result[row.size()] = status.name();
        result[row.size() + 1] = note;
        return result;
    }

    /** Labels that are words need text, and only a yes or no can stay a boolean. */
    private static DataType filledType(DataType given, Column column) {
        if (column.labels().stream()
                .anyMatch(label -> !label.matches("(?i)true|false|-?\\d+(\\.\\d+)?"))) {
            return DataTypes.StringType;
        }
        return given.equals(DataTypes.BooleanType) && column.kind() == Column.Kind.CATEGORY
                ? given
                : DataTypes.DoubleType;
    }

    private static Object cast(String cell, DataType type) {
        if (type.equals(DataTypes.StringType)) {
            return cell;
        }
        double number =
                cell.equalsIgnoreCase("true")
                        ? 1
                        : cell.equalsIgnoreCase("false") ? 0 : Double.parseDouble(cell);
        return type.equals(DataTypes.BooleanType) ? (Object) (number != 0) : (Object) number;
    }

    private static boolean isNumber(DataType type) {
        return type instanceof NumericType
                || type.equals(DataTypes.BooleanType)
                || type.equals(DataTypes.NullType);
    }
}
