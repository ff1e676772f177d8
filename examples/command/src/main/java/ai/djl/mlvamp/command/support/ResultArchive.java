package ai.djl.mlvamp.command.support;

import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.io.NpyWriter;
import ai.djl.mlvamp.internal.io.NpzWriter;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.internal.binding.ResultField;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Writes posteriors to an {@code .npz} as they come, in flat memory. */
public final class ResultArchive implements Closeable {
    private record Column(ResultField field, NpyWriter writer) {}

    private final AtomicFile file;
    private final NpzWriter archive;
    private final List<Column> columns = new ArrayList<>();

    /** Starts an archive of so many rows. */
    public ResultArchive(Path target, List<ResultField> fields, long rows) throws IOException {
        file = new AtomicFile(target);
        archive = new NpzWriter(file::writeAt);
        for (ResultField field : fields) {
            columns.add(
                    new Column(field, archive.add(field.name(), field.type(), field.shape(rows))));
        }
    }

    /** Appends one row. */
    public void add(Posterior posterior) throws IOException {
        for (Column column : columns) {
            column.writer().write(column.field().reader().apply(posterior));
        }
    }

    /** Ends the archive, and moves it into place. */
    public void commit() throws IOException {
        archive.finish();
        file.commit();
    }

    @Override
    public void close() throws IOException {
        file.close();
    }
}
