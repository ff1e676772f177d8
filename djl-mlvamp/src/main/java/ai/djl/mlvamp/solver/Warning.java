package ai.djl.mlvamp.solver;

/**
 * A reason to take care with one row's result.
 *
 * @param kind what sort of reason it is, for a program to act on
 * @param text the cause and the remedy, for a person to read
 */
public record Warning(Kind kind, String text) {

    /** The sorts of warning. The {@code warnings} array of a result has one bit for each. */
    public enum Kind {
        /** The error bars may be several times too narrow. */
        ROUGH_SPREAD(0),
        /** The model does not explain the data. */
        POOR_FIT(1),
        /** The mask hides everything, so the result is the prior. */
        NOTHING_OBSERVED(2),
        /** The data suggest that the operator is not the one that measured them. */
        OPERATOR(3),
        /** Plain ML-VAMP solved the row, where the default is to refine its answer. */
        NOT_REFINED(4),
        /** The row was refused or its solve failed, so there is no estimate. */
        NO_ESTIMATE(5),
        /**
         * The error bars come from a default, since the model is not calibrated for such a hole.
         */
        UNCALIBRATED(6);

        private final int bit;

        Kind(int bit) {
            this.bit = bit;
        }

        /**
         * Returns the place of this kind's bit.
         *
         * @return the place, counted from 0 at the least significant bit
         */
        public int bit() {
            return bit;
        }
    }
}
