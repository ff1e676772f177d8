package ai.djl.mlvamp.table;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** The first records of a file that are not blank, split by the separator that suits them best. */
final class Sample {

    /** A tie goes to the earlier, since a comma may also be a decimal mark. */
    private static final String SEPARATORS = "\t;,|";

    private static final int MOST_LINES = 200;
    private static final int MOST_CHARACTERS = 2 * LineReader.MOST_CHARACTERS;

    private static final Comparator<Sample> PLAUSIBILITY =
            Comparator.<Sample>comparingLong(sample -> sample.knownNames)
                    .thenComparingLong(sample -> sample.numbers)
                    .thenComparingInt(sample -> sample.lines.size())
                    .thenComparingLong(Sample::splitLines);

    final char separator;
    final List<Line> lines = new ArrayList<>();

    /** The record that holds the most of the model's names, if any holds one. */
    @Nullable Line namedLine;

    private long knownNames;
    private long numbers;
    private long characters;
    private @Nullable IllegalArgumentException fault;

    private Sample(TextFile file, char separator, List<String> names, CsvOptions options)
            throws IOException {
        this.separator = separator;
        BooleanSupplier wanted = () -> lines.size() < MOST_LINES && characters < MOST_CHARACTERS;
        try {
            LineReader.forEach(file, separator, options, line -> add(line, names), wanted);
        } catch (IllegalArgumentException e) {
            fault = e;
        }
    }

    static Sample of(TextFile file, List<String> names, CsvOptions options) throws IOException {
        List<Sample> samples = new ArrayList<>();
        for (int i = 0; i < SEPARATORS.length(); i++) {
            samples.add(new Sample(file, SEPARATORS.charAt(i), names, options));
        }
        Sample best = Collections.max(samples, PLAUSIBILITY);
        if (best.numbers == 0) {
            // R's write.table separates by spaces, but so does any prose.
            Sample spaced = new Sample(file, ' ', names, options);
            best = spaced.numbers > 0 && PLAUSIBILITY.compare(spaced, best) > 0 ? spaced : best;
        }
        if (best.fault != null) {
            throw best.fault;
        }
        if (best.lines.isEmpty()) {
            throw new IllegalArgumentException("The file is blank; give a table saved as CSV");
        }
        return best;
    }

    private void add(Line line, List<String> names) {
        characters += line.text().length();
        if (!line.isBlank()) {
            lines.add(line);
        }
        numbers += line.cells().stream().filter(DecimalMark::isNumber).count();
        long known = knownNames < names.size() ? ColumnNames.countKnown(names, line.cells()) : 0;
        // Columns may be named 1, 2, 3, and a row of data may hold some of those by chance.
        if (known > knownNames && (known >= names.size() || !line.hasNumber())) {
            knownNames = known;
            namedLine = line;
        }
    }

    private long splitLines() {
        return lines.stream().filter(line -> line.size() > 1).count();
    }
}
