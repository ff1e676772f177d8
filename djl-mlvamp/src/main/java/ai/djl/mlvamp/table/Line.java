package ai.djl.mlvamp.table;

import java.util.List;

/**
 * One record of a file, which spans several lines if a quoted cell does.
 *
 * @param number the line it starts on, counted from 1
 * @param text the record as it was written, with its line end
 * @param cells its cells, without their quotes and surrounding spaces
 */
record Line(long number, String text, List<String> cells) {

    boolean isBlank() {
        return cells.stream().allMatch(String::isBlank);
    }

    boolean hasNumber() {
        return cells.stream().anyMatch(DecimalMark::isNumber);
    }

    boolean hasDate() {
        return cells.stream().anyMatch(cell -> Times.areDates(List.of(cell)));
    }

    int size() {
        return cells.size();
    }

    /** Returns a cell, which is empty past the end of the record. */
    String cell(int column) {
        return column < cells.size() ? cells.get(column) : "";
    }

    String ending() {
        int length = text.endsWith("\r\n") ? 2 : text.endsWith("\n") || text.endsWith("\r") ? 1 : 0;
        return text.substring(text.length() - length);
    }

    /** Returns each cell as it was written. A cell's text holds as many separators as its value. */
    String[] written(char separator) {
        String[] written = new String[cells.size()];
        int start = 0;
        for (int c = 0; c < written.length - 1; c++) {
            int end = text.indexOf(separator, start);
            for (long n = cells.get(c).chars().filter(x -> x == separator).count(); n > 0; n--) {
                end = text.indexOf(separator, end + 1);
            }
            written[c] = text.substring(start, end);
            start = end + 1;
        }
        written[written.length - 1] = text.substring(start, text.length() - ending().length());
        return written;
    }
}
