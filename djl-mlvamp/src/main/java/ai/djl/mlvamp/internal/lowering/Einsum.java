package ai.djl.mlvamp.internal.lowering;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.stream.Collectors;

/** Einstein's summation, as one matrix product for each operand after the first. */
final class Einsum {

    /** Names for the axes under an ellipsis, which no equation can use. */
    private static final String UNNAMED = "0123456789!#$%&*";

    private static final String ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

    /** An operand, with a letter for each axis. */
    private record Term(Object value, String axes) {
        boolean has(int letter) {
            return axes.indexOf(letter) >= 0;
        }

        long[] sizes(String letters) {
            return letters.chars()
                    .mapToLong(c -> Algebra.shapeOf(value)[axes.indexOf(c)])
                    .toArray();
        }
    }

    private Einsum() {}

    static Object apply(Operands in) {
        String equation = in.node.text("equation").replace(" ", "").replace("...", ".");
        String[] sides = equation.split("->", -1);
        String[] names = sides[0].split(",", -1);
        if (!equation.matches("[a-zA-Z.,]{0,200}(->[a-zA-Z.]{0,16})?")
                || names.length != in.all().size()) {
            throw new Refusal("its equation does not fit its operands");
        }
        List<Term> terms = new ArrayList<>();
        for (String name : names) {
            int rank = in.shape(terms.size()).length;
            int unnamed = Math.max(0, rank - name.length() + 1);
            String axes =
                    name.replace(".", UNNAMED.substring(Math.max(0, UNNAMED.length() - unnamed)));
            if (axes.length() != rank) {
                throw Misfit.rank(rank, axes.length(), terms.size());
            }
            terms.add(new Term(in.get(terms.size()), axes));
        }
        String all = lettersOf(terms);
        String once = pick(ALPHABET, c -> all.chars().filter(other -> other == c).count() == 1);
        String result =
                (sides.length > 1 ? sides[1] : "." + once)
                        .replace(".", pick(UNNAMED, c -> all.indexOf(c) >= 0));
        if (repeats(result)
                || terms.stream().anyMatch(term -> repeats(term.axes()))
                || result.chars().anyMatch(c -> all.indexOf(c) < 0)) {
            throw new Refusal(
                    "its equation takes a diagonal, or names an axis that no operand has");
        }
        for (Term term : terms) {
            if (!term.axes().isEmpty() && result.indexOf(term.axes().charAt(0)) < 0) {
                in.algebra.requireWithinSample(term.value(), 0);
            }
        }
        Term total = terms.get(0);
        for (int next = 1; next < terms.size(); next++) {
            String kept = result + lettersOf(terms.subList(next + 1, terms.size()));
            total = contract(in, total, terms.get(next), kept);
        }
        return arranged(in, total, result);
    }

    /** Multiplies two terms, and sums over the axes that are not kept. */
    private static Term contract(Operands in, Term a, Term b, String kept) {
        String shared = pick(a.axes(), c -> b.has(c) && kept.indexOf(c) >= 0);
        String inner = pick(a.axes(), c -> b.has(c) && kept.indexOf(c) < 0);
        String rows = pick(a.axes(), c -> !b.has(c) && kept.indexOf(c) >= 0);
        String columns = pick(b.axes(), c -> !a.has(c) && kept.indexOf(c) >= 0);
        Object product =
                LinearOperators.product(
                        in,
                        matrices(in, a, shared, rows, inner),
                        matrices(in, b, shared, inner, columns));
        int batch = shared.length();
        product = in.algebra.spliced(product, batch + 1, batch + 2, b.sizes(columns));
        product = in.algebra.spliced(product, batch, batch + 1, a.sizes(rows));
        return new Term(product, shared + rows + columns);
    }

    private static Object matrices(
            Operands in, Term term, String batch, String rows, String columns) {
        long[] shape = Arrays.copyOf(term.sizes(batch), batch.length() + 2);
        shape[batch.length()] = Shapes.product(term.sizes(rows), 0, rows.length());
        shape[batch.length() + 1] = Shapes.product(term.sizes(columns), 0, columns.length());
        return in.algebra.reshape(arranged(in, term, batch + rows + columns), shape);
    }

    /** Returns a term with some of its axes in an order, summed over the others. */
    private static Object arranged(Operands in, Term term, String order) {
        String others = pick(term.axes(), c -> order.indexOf(c) < 0);
        Object x = term.value();
        for (int letter : others.chars().toArray()) {
            x = NormOperators.sum(in, x, term.axes().indexOf(letter), 1);
        }
        long[] axes = (order + others).chars().mapToLong(term.axes()::indexOf).toArray();
        return in.algebra.reshape(in.algebra.transpose(x, axes), term.sizes(order));
    }

    private static String lettersOf(List<Term> terms) {
        return terms.stream().map(Term::axes).collect(Collectors.joining());
    }

    private static boolean repeats(String letters) {
        return letters.chars().distinct().count() < letters.length();
    }

    /** Returns the letters that pass a test, in their order. */
    private static String pick(String letters, IntPredicate test) {
        return letters.chars()
                .filter(test)
                .mapToObj(Character::toString)
                .collect(Collectors.joining());
    }
}
