package ai.djl.mlvamp.spark;

import ai.djl.mlvamp.solver.Inverter;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.table.Column;
import ai.djl.mlvamp.table.FilledRow;
import ai.djl.mlvamp.table.Imputer;
import ai.djl.mlvamp.table.TableSchema;
import java.math.BigDecimal;
import java.math.RoundingMode;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.NumericType;
import org.apache.spark.sql.types.StringType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Fills the nulls in ordinary columns, and adds their errors. */
final class ColumnCodec implements Partitions.Codec {
    private static final long serialVersionUID = 1L;
    private static final StructType VERDICT =
            StructType.fromDDL("status string, note string, poor_fit boolean");

    private final TableSchema model;
    private final StructField[] fields;
    private final int[] places;

    ColumnCodec(TableSchema model, StructType schema) {
        this.model = model;
        fields = schema.fields().clone();
        IntStream numbers =
                IntStream.range(0, fields.length).filter(c -> isNumber(fields[c].dataType()));
        places =
                model.names().isEmpty()
                        ? numbers.toArray()
                        : model.locate(List.of(schema.fieldNames()));
        if (places.length != model.columns().size()) {
            String form =
                    "The data set has %s column(s) of numbers, but the model needs %s; list them in"
                            + " the model's order, as columns=NAME,NAME";
            throw new IllegalArgumentException(
                    form.formatted(places.length, model.columns().size()));
        }
        for (int c = 0; c < places.length; c++) {
            StructField old = fields[places[c]];
            Column column = model.columns().get(c);
            boolean isText = old.dataType() instanceof StringType;
            if (!isNumber(old.dataType()) && !(isText && column.kind() == Column.Kind.CATEGORY)) {
                String form =
                        "The column '%s' has the type %s; cast it to double, or a category to"
                                + " string, with null for each gap";
                throw new IllegalArgumentException(
                        form.formatted(old.name(), old.dataType().simpleString()));
            }
            if (c < model.filledCount()) {
                DataType type = isText ? DataTypes.StringType : filledType(old.dataType(), column);
                fields[places[c]] = new StructField(old.name(), type, true, old.metadata());
            }
        }
    }

    /**
     * Returns the columns in the types that they come back in, then the verdict, then the errors.
     */
    StructType result() {
        StructType added = VERDICT;
        for (int c = 0; c < model.filledCount(); c++) {
            added = added.add(fields[places[c]].name() + "_std", DataTypes.DoubleType);
        }
        return Jobs.extended(new StructType(fields), added);
    }

    @Override
    public List<Row> solve(List<Row> rows, Inverter inverter) {
        List<List<?>> cells = new ArrayList<>();
        rows.forEach(row -> cells.add(IntStream.of(places).mapToObj(row::get).toList()));
        List<Row> results = new ArrayList<>();
        for (FilledRow filled :
                Imputer.of(model, inverter, SolverOptions.defaults(), null).fill(cells)) {
            results.add(extended(rows.get(results.size()), filled));
        }
        return results;
    }

    private Row extended(Row row, FilledRow filled) {
        boolean usable = filled.status().isUsable();
        List<@Nullable Object> cells = new ArrayList<>();
        IntStream.range(0, row.size()).forEach(c -> cells.add(row.get(c)));
        Collections.addAll(
                cells, filled.status().name(), filled.note(), usable ? filled.poorFit() : null);
        for (int c = 0; c < model.filledCount(); c++) {
            Object value = filled.value(c);
            DataType type = fields[places[c]].dataType();
            // An observed value stays the very object that it was, unless its column has become
            // text.
            if (value != null && (filled.fills(c) || type.equals(DataTypes.StringType))) {
                cells.set(places[c], cast(value.toString(), type));
            }
            cells.add(usable ? filled.std(c) : null);
        }
        return RowFactory.create(cells.toArray());
    }

    /** A column keeps its type, unless that is unknown or cannot hold the model's labels. */
    private static DataType filledType(DataType given, Column column) {
        if (column.labels().stream()
                .anyMatch(label -> !label.matches("(?i)true|false|-?\\d+(\\.\\d+)?"))) {
            return DataTypes.StringType;
        }
        return given.equals(DataTypes.NullType) ? DataTypes.DoubleType : given;
    }

    /** Returns the nearest value that a type holds. */
    private static Object cast(String cell, DataType type) {
        if (type.equals(DataTypes.StringType)) {
            return cell;
        }
        BigDecimal number =
                new BigDecimal(cell.replaceFirst("(?i)true", "1").replaceFirst("(?i)false", "0"));
        if (type instanceof DecimalType decimal) {
            BigDecimal most =
                    new BigDecimal("9".repeat(decimal.precision()) + "e" + -decimal.scale());
            BigDecimal held = number.min(most).max(most.negate());
            return held.setScale(decimal.scale(), RoundingMode.HALF_EVEN);
        }
        long whole = Math.round(number.doubleValue());
        return switch (type.typeName()) {
            case "boolean" -> whole != 0;
            case "byte" -> (byte) Math.max(Byte.MIN_VALUE, Math.min(Byte.MAX_VALUE, whole));
            case "short" -> (short) Math.max(Short.MIN_VALUE, Math.min(Short.MAX_VALUE, whole));
            case "integer" -> (int) (double) whole;
            case "long" -> whole;
            case "float" -> number.floatValue();
            default -> number.doubleValue();
        };
    }

    private static boolean isNumber(DataType type) {
        return type instanceof NumericType || type.typeName().matches("boolean|void");
    }
}
