package ai.djl.mlvamp.translator;

import java.io.IOException;
import java.util.Optional;

/**
 * Decodes a file's bytes. An image, whose transparent pixels are hidden, gives a PNG. An {@code
 * .npy} of values, or an {@code .npz} that may add a mask and a condition, gives an {@code .npz}.
 */
final class BytesDecoder implements InvertingTranslator.Decoder<byte[], byte[]> {

    private final Wire numpy = new NumpyWire();
    private final WarningLog warnings = new WarningLog();
    private final ArrayRequests arrays;
    private final ImageRequests.Maker images;

    BytesDecoder(ArrayRequests arrays, ImageRequests.Maker images) {
        this.arrays = arrays;
        this.images = images;
    }

    @Override
    public Request<byte[]> decode(byte[] bytes) throws IOException {
        Wire.refuseSafetensors(bytes);
        return numpy.matches(Wire.checkSize(bytes))
                ? arrays.limited(numpy.read(bytes)).map(numpy::write)
                : images.warningTo(warnings).of(bytes, Optional.empty(), new float[0]);
    }
}
