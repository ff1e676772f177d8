package ai.djl.mlvamp.training;

import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;

/** A way to model rows, which is fitted first without the held-out ones, and then to them all. */
interface RowModel {

    /** Returns the decoder of the rows that are not held out. */
    Generator tested();

    /** Returns the decoder of all the rows. */
    Generator finish();

    /** Returns what the decoder is, in words. */
    static String describe(Generator decoder) {
        GaussianMixturePrior prior = (GaussianMixturePrior) decoder.prior();
        return prior.componentCount() == 1
                ? "a linear Gaussian"
                : "an average of " + prior.memberCount() + " Gaussian mixtures";
    }
}
