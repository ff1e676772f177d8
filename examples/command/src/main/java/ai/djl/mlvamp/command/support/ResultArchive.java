package ai.djl.mlvamp.command.support;

import ai.djl.mlvamp.internal.binding.ResultField;
import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.io.NpyWriter;
import ai.djl.mlvamp.solver.Posterior;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.zip.ZipOutputStream;

/**
 * Writes posteriors to an {@code .npz} as they come, in flat memory. Each array is spooled to a
 * file beside the target, since a zip's entries cannot be interleaved.
 */
public final class ResultArchive implements Closeable {

    private record Column(ResultField field, AtomicFile spool, NpyWriter writer) {}

    private final List<AtomicFile> files = new ArrayList<>();
    private final List<Column> columns = new ArrayList<>();

    /** Starts an archive of so many rows. */
    public ResultArchive(Path target, List<ResultField> fields, long rows) throws IOException {
        try {
            files.add(new AtomicFile(target));
            for (ResultField field : fields) {
                AtomicFile spool = new AtomicFile(target);
                files.add(spool);
                columns.add(
                        new Column(
                                field,
                                spool,
                                new NpyWriter(spool.stream(), field.type(), field.shape(rows))));
            }
        } catch (IOException e) {
            close();
            throw e;
        }
    }

    /** Appends one row. */
    public void add(Posterior posterior) throws IOException {
        for (Column column : columns) {
            column.writer().write(column.field().reader().apply(posterior));
        }
    }

    /** Assembles the archive, and moves it into place. */
    public void commit() throws IOException {
        try (ZipOutputStream zip = new ZipOutputStream(files.get(0).stream())) {
            for (Column column : columns) {
                zip.putNextEntry(column.writer().entry(column.field().name()));
                column.spool().copyTo(zip);
                column.spool().close();
            }
        }
        files.get(0).commit();
    }

    @Override
    public void close() throws IOException {
        IOException failure = null;
        for (AtomicFile file : files) {
            try {
                file.close();
            } catch (IOException e) {
                failure = e;
            }
        }
        if (failure != null) {
            throw failure;
        }
    }
}
