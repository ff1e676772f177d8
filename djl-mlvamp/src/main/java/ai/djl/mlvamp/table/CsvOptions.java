package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.math.Checks;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Settles what a CSV file leaves unclear. Immutable. */
public final class CsvOptions {
    final @Nullable Integer headerLine;
    final @Nullable DecimalMark mark;
    final boolean skipBadRows;
    private final Set<String> missing;
    private final double[] missingNumbers;

    private CsvOptions(Builder builder) {
        headerLine = builder.headerLine;
        mark = builder.mark;
        skipBadRows = builder.skipBadRows;
        missing = Set.copyOf(builder.missing);
        missingNumbers =
                missing.stream()
                        .mapToDouble(DecimalMark.POINT::parse)
                        .filter(Double::isFinite)
                        .toArray();
    }

    /** Returns the options that leave everything to be found. */
    public static CsvOptions defaults() {
        return builder().build();
    }

    /** Returns a builder that starts from the defaults. */
    public static Builder builder() {
        return new Builder();
    }

    boolean isMissing(String cell) {
        for (double code : missingNumbers) {
            if (DecimalMark.POINT.parse(cell) == code || DecimalMark.COMMA.parse(cell) == code) {
                return true;
            }
        }
        return missing.contains(cell);
    }

    /** Assembles {@link CsvOptions}. */
    public static final class Builder {
        private @Nullable Integer headerLine;
        private @Nullable DecimalMark mark;
        private List<String> missing = List.of();
        private boolean skipBadRows;

        private Builder() {}

        /** Sets the header's line, counted from 1, or 0 for none. */
        public Builder optHeaderLine(int line) {
            headerLine = line;
            return this;
        }

        /** Sets the decimal mark, as "point" or "comma". */
        public Builder optDecimal(String name) {
            mark = Checks.choice("`decimal`", name, DecimalMark.values());
            return this;
        }

        /** Sets more spellings of a gap. A number counts however it is written. */
        public Builder optMissing(List<String> spellings) {
            missing = spellings.stream().map(String::strip).toList();
            return this;
        }

        /**
         * Sets whether a bad row is passed over, instead of being an error ({@code
         * --skip-bad-rows}).
         */
        public Builder optSkipBadRows(boolean skip) {
            skipBadRows = skip;
            return this;
        }

        /** Builds the options. */
        public CsvOptions build() {
            return new CsvOptions(this);
        }
    }
}
