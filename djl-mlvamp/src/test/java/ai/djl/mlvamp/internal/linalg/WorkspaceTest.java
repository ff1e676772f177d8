package ai.djl.mlvamp.internal.linalg;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.Optional;
import java.util.concurrent.CancellationException;
import org.junit.jupiter.api.Test;

class WorkspaceTest {
    private final Workspace workspace = new Workspace();
    private int open;

    private Optional<Tape> opened() {
        open++;
        return Optional.of(
                new Tape() {
                    @Override
                    public float[][] values() {
                        return new float[0][];
                    }

                    @Override
                    public float[][] pullback(float[][] cotangents) {
                        return cotangents;
                    }

                    @Override
                    public void close() {
                        open--;
                    }
                });
    }

    @Test
    void onlyTheLatestTapeIsKeptAndNoneOutlivesTheWork() {
        assertTrue(workspace.record("before", this::opened).isEmpty());
        assertThrows(
                CancellationException.class,
                () ->
                        workspace.keepingTapes(
                                () -> {
                                    workspace.record("first", this::opened);
                                    workspace.record("second", this::opened);
                                    assertEquals(1, open);
                                    assertTrue(workspace.tapeOf("first").isEmpty());
                                    assertTrue(workspace.tapeOf("second").isPresent());
                                    throw new CancellationException();
                                }));
        assertEquals(0, open);
        assertTrue(workspace.tapeOf("second").isEmpty());
    }
}
