package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Settles what a CSV file leaves unclear. Immutable. */
public final class CsvOptions {
    /** What the readers see in place of the user's own spellings of a gap. */
    static final String GAP = "#n/a";

    final Charset charset;
    final @Nullable Integer headerLine;
    final @Nullable DecimalMark mark;
    final boolean skipBadRows;
    final List<String> predictors;
    private final Set<String> missing;
    private final Set<String> notMissing;
    private final Set<String> notApplicable;
    private final double[] missingNumbers;

    private CsvOptions(Builder builder) {
        charset = builder.charset;
        headerLine = builder.headerLine;
        mark = builder.mark;
        skipBadRows = builder.skipBadRows;
        predictors = builder.predictors;
        notMissing = Set.copyOf(builder.notMissing);
        notApplicable = Set.copyOf(builder.notApplicable);
        missing = new HashSet<>(builder.missing);
        missing.addAll(notApplicable);
        if (notMissing.stream()
                .anyMatch(own -> own.isEmpty() || own.equals(GAP) || missing.contains(own))) {
            throw Faults.of(
                    "`notMissing` cannot name the empty cell, %s, or a spelling in `missing` or"
                            + " `notApplicable`; leave that out",
                    GAP);
        }
        missingNumbers = Cells.numbers(List.copyOf(missing));
    }

    /** Returns the options that leave everything to be found. */
    public static CsvOptions defaults() {
        return builder().build();
    }

    /** Returns a builder that starts from the defaults. */
    public static Builder builder() {
        return new Builder();
    }

    /** Returns whether the user has vouched for a cell. A number counts however it is written. */
    boolean isLiteral(String cell, double number) {
        for (String spelling : notMissing) {
            if (spelling.equals(cell) || DecimalMark.POINT.parse(spelling) == number) {
                return true;
            }
        }
        return false;
    }

    /** Returns whether a cell, as it was written, is to stay as it is. */
    boolean doesNotApply(String written) {
        return !notApplicable.isEmpty()
                && notApplicable.contains(written.replace("\"", "").strip());
    }

    /** Returns a cell, or {@link #GAP} if it is one of the user's spellings of a gap. */
    String asRead(String cell) {
        for (double code : missingNumbers) {
            if (DecimalMark.POINT.parse(cell) == code || DecimalMark.COMMA.parse(cell) == code) {
                return GAP;
            }
        }
        return missing.contains(cell) ? GAP : cell;
    }

    /** Assembles {@link CsvOptions}. */
    public static final class Builder {
        private Charset charset = StandardCharsets.UTF_8;
        private @Nullable Integer headerLine;
        private @Nullable DecimalMark mark;
        private List<String> missing = List.of();
        private List<String> notMissing = List.of();
        private List<String> notApplicable = List.of();
        private List<String> predictors = List.of();
        private boolean skipBadRows;

        private Builder() {}

        /** Sets the encoding of a file that has no byte order mark (default UTF-8). */
        public Builder optEncoding(Charset encoding) {
            charset = encoding;
            return this;
        }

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
         * Sets spellings that are values and not gaps, such as NA for North America or a true −999.
         */
        public Builder optNotMissing(List<String> spellings) {
            notMissing = spellings.stream().map(String::strip).toList();
            return this;
        }

        /**
         * Sets spellings for "does not apply". Such a cell tells the model nothing, and is kept.
         */
        public Builder optNotApplicable(List<String> spellings) {
            notApplicable = spellings.stream().map(String::strip).toList();
            return this;
        }

        /** Sets columns that help to fill the others, but whose own gaps stay. */
        public Builder optPredictors(List<String> names) {
            predictors = List.copyOf(names);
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
