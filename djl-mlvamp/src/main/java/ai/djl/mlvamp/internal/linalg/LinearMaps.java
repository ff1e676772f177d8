package ai.djl.mlvamp.internal.linalg;

import java.util.Arrays;

/** What follows from any linear map. */
public final class LinearMaps {
    private static final int BLOCK = 64;

    private LinearMaps() {}

    /** Returns the columns of a map's matrix. */
    public static float[][] columns(LinearMap map, Workspace workspace) {
        float[][] columns = new float[map.inputs()][map.outputs()];
        for (int first = 0; first < columns.length; first += BLOCK) {
            float[][] units = new float[Math.min(BLOCK, columns.length - first)][map.inputs()];
            for (int r = 0; r < units.length; r++) {
                units[r][first + r] = 1;
            }
            map.apply(
                    units,
                    Arrays.copyOfRange(columns, first, first + units.length),
                    units.length,
                    workspace);
        }
        return columns;
    }
}
