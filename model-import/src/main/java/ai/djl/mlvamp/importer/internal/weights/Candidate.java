package ai.djl.mlvamp.importer.internal.weights;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Dense and convolutional layers, each of which feeds the next.
 *
 * @param twin a second last layer of the same shape, as for a log variance
 */
record Candidate(List<Reading> layers, Optional<Reading> twin) {

    private static final Pattern ENCODER =
            Pattern.compile(
                    "(?i)(.*[._])?(enc|disc|critic|infer|recog|net_?d|d[._]).*|.*(?<!auto)encoder.*");
    private static final Pattern DECODER =
            Pattern.compile("(?i)(.*[._])?(dec(?!onv)|gen|net_?g|g[._]).*|.*decoder.*");
    private static final Pattern SPREAD = Pattern.compile("(?i).*(var|lv|sigma|std)[^.]*");

    /** Returns whether a name is that of a part of an encoder or a discriminator. */
    static boolean namesEncoder(String name) {
        return ENCODER.matcher(name).matches() && !DECODER.matcher(name).matches();
    }

    /** Sorts a file's layers into networks: neighbours in one module first, and then modules. */
    static List<Candidate> among(List<List<Reading>> layers) {
        List<Candidate> networks = new ArrayList<>();
        for (int i = 0; i < layers.size(); i++) {
            List<Reading> next = i + 1 < layers.size() ? layers.get(i + 1) : List.of();
            // The reading that suits the next layer is tried first.
            List<Reading> readings =
                    layers.get(i).stream()
                            .sorted(
                                    Comparator.comparing(
                                            reading -> next.stream().noneMatch(reading::feeds)))
                            .toList();
            Optional<Candidate> longer =
                    networks.isEmpty()
                            ? Optional.empty()
                            : networks.get(networks.size() - 1).extendedBy(readings);
            longer.ifPresentOrElse(
                    network -> networks.set(networks.size() - 1, network),
                    () -> networks.add(new Candidate(readings.subList(0, 1), Optional.empty())));
        }
        for (int a = 0; a < networks.size(); a++) {
            for (int ahead = 1; ahead < networks.size(); ahead++) {
                int b = (a + ahead) % networks.size();
                Candidate second = networks.get(b);
                if (networks.get(a).leadsTo(second)) {
                    networks.set(
                            a,
                            new Candidate(
                                    Stream.concat(
                                                    networks.get(a).layers.stream(),
                                                    second.layers.stream())
                                            .toList(),
                                    second.twin));
                    networks.remove(b);
                    a -= b < a ? 1 : 0;
                    ahead = 0;
                }
            }
        }
        return networks.stream().flatMap(Candidate::halves).toList();
    }

    Reading first() {
        return layers.get(0);
    }

    Reading last() {
        return layers.get(layers.size() - 1);
    }

    boolean isNamedDecoder() {
        return layers.stream().anyMatch(layer -> DECODER.matcher(layer.name()).matches());
    }

    boolean isNamedEncoder() {
        return namesEncoder(first().name());
    }

    /** Returns whether the names, or else the shapes, are an encoder's or a discriminator's. */
    boolean encodes(List<Candidate> all) {
        if (isNamedEncoder() || isNamedDecoder()) {
            return isNamedEncoder();
        }

        boolean narrows = last().axes() == 0 && last().outputs() <= first().inputs();
        boolean isRead =
                all.stream().anyMatch(other -> !other.equals(this) && last().feeds(other.first()));
        if (twin.isPresent()) {
            return takesImage() || narrows || isRead;
        }
        return all.size() > 1 && (takesImage() || scores() || (narrows && isRead));
    }

    private boolean takesImage() {
        return first().axes() > 0
                && !first().transposed()
                && first().inputs() <= Reading.COLOURS
                && first().outputs() > Reading.COLOURS;
    }

    private boolean scores() {
        return last().axes() == 0 && last().outputs() == 1;
    }

    private Optional<Candidate> extendedBy(List<Reading> readings) {
        Reading next = readings.get(0);
        if (twin.isPresent()
                || !module(next).equals(module(last()))
                || namesEncoder(next.name()) != isNamedEncoder()) {
            return Optional.empty();
        }
        boolean spreads =
                SPREAD.matcher(next.name()).matches() || SPREAD.matcher(last().name()).matches();
        if (next.inputs() == last().inputs()
                && next.outputs() == last().outputs()
                && next.axes() == last().axes()
                && (spreads
                        || (next.axes() == 0
                                && next.position() < 0
                                && next.inputs() != next.outputs()))) {
            boolean swapped = SPREAD.matcher(last().name()).matches();
            List<Reading> toMean = new ArrayList<>(layers);
            toMean.set(layers.size() - 1, swapped ? next : last());
            return Optional.of(new Candidate(toMean, Optional.of(swapped ? last() : next)));
        }
        return readings.stream()
                .filter(last()::feeds)
                .findFirst()
                .map(
                        reading ->
                                new Candidate(
                                        Stream.concat(layers.stream(), Stream.of(reading)).toList(),
                                        twin));
    }

    /** A generator may feed an encoder or a discriminator, but does not go on in it. */
    private boolean leadsTo(Candidate next) {
        boolean judges =
                next.scores()
                        || (next.twin.isPresent() && next.last().outputs() < next.first().inputs());
        boolean widens = last().axes() == 0 && last().outputs() > first().inputs();
        boolean turnsBack = next.first().axes() == 0 && next.first().place() < first().place();
        boolean isFinished =
                (judges && (isNamedDecoder() || (widens && next.layers.size() > 1)))
                        || (last().axes() > 0 && (turnsBack || next.takesImage()));
        return twin.isEmpty()
                && !isFinished
                && isNamedEncoder() == next.isNamedEncoder()
                && last().feeds(next.first());
    }

    /** Cuts a plain autoencoder at its code, unless that lies inside an {@code nn.Sequential}. */
    private Stream<Candidate> halves() {
        boolean convolves = layers.stream().allMatch(layer -> layer.axes() > 0);
        int code =
                IntStream.range(0, layers.size() - 1)
                        .filter(i -> convolves || layers.get(i).axes() == 0)
                        .boxed()
                        .min(
                                Comparator.comparing(
                                        i ->
                                                convolves
                                                        ? -layers.get(i).outputs()
                                                        : layers.get(i).outputs()))
                        .orElse(-1);
        if (code < 0
                || first().inputs() != last().outputs()
                || first().axes() != last().axes()
                || isNamedEncoder()
                || DECODER.matcher(first().name()).matches()
                || first().transposed()
                || (first().axes() == 0 && layers.get(code).outputs() >= first().inputs())
                || (layers.get(code).position() >= 0
                        && layers.get(code).parent().equals(layers.get(code + 1).parent()))) {
            return Stream.of(this);
        }
        return Stream.of(
                new Candidate(layers.subList(0, code + 1), Optional.empty()),
                new Candidate(layers.subList(code + 1, layers.size()), twin));
    }

    private static String module(Reading layer) {
        String top = layer.parent().substring(0, layer.parent().indexOf('.') + 1);
        return top.matches("\\d+\\.") ? "" : top;
    }
}
