package ai.djl.mlvamp.internal.pixels;

import ai.djl.modality.cv.BufferedImageFactory;
import ai.djl.modality.cv.Image;
import java.awt.color.ColorSpace;
import java.awt.color.ICC_ColorSpace;
import java.awt.image.BufferedImage;
import java.awt.image.ColorModel;
import java.awt.image.WritableRaster;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Hashtable;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.zip.CRC32;
import java.util.zip.DeflaterOutputStream;
import org.jspecify.annotations.Nullable;

/**
 * What a file says of how its levels look: their colour profile, and their resolution. It is held
 * as the chunks that a PNG has for that, and travels as a property of the image. Immutable.
 *
 * @param chunks the content of each, by its type
 * @param grey whether the profile is for one channel
 */
record Appearance(Map<String, byte[]> chunks, boolean grey) {

    static final String PROFILE = "iCCP";
    static final String RESOLUTION = "pHYs";

    /** The chunks that a PNG's own appearance is in. */
    static final List<String> CHUNKS = List.of(PROFILE, "cICP", "sRGB", "gAMA", "cHRM", RESOLUTION);

    private static final String PROPERTY = "mlvamp.appearance";

    /** Returns that of an image. One that was not read by us has only its colour space. */
    static Appearance of(BufferedImage image) {
        if (image.getProperty(PROPERTY) instanceof Appearance own) {
            return own;
        }
        return new Appearance(Map.of(), false).withProfileOf(image);
    }

    /** Adds an image's colour space, unless that is Java's default or is one of inks. */
    Appearance withProfileOf(BufferedImage image) {
        ColorSpace space = image.getColorModel().getColorSpace();
        boolean usual =
                space.isCS_sRGB() || space.equals(ColorSpace.getInstance(ColorSpace.CS_GRAY));
        return !usual && space instanceof ICC_ColorSpace own
                ? withProfile(own.getProfile().getData())
                : this;
    }

    /** Adds an ICC profile, if it is one of grey or of red, green and blue. */
    Appearance withProfile(byte[] profile) {
        String space =
                profile.length < 20 ? "" : new String(profile, 16, 4, StandardCharsets.US_ASCII);
        if (!space.equals("GRAY") && !space.equals("RGB ")) {
            return this;
        }
        ByteArrayOutputStream chunk = new ByteArrayOutputStream();
        chunk.writeBytes("ICC Profile\0\0".getBytes(StandardCharsets.US_ASCII));
        try (OutputStream packed = new DeflaterOutputStream(chunk)) {
            packed.write(profile);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return new Appearance(with(PROFILE, chunk.toByteArray()), space.equals("GRAY"));
    }

    /** Adds a resolution, in pixels for each metre. */
    Appearance withResolution(double across, double down) {
        return withResolution((int) Math.round(across), (int) Math.round(down), (byte) 1);
    }

    private Appearance withResolution(int across, int down, byte unit) {
        byte[] chunk = ByteBuffer.allocate(9).putInt(across).putInt(down).put(unit).array();
        return new Appearance(with(RESOLUTION, chunk), grey);
    }

    /** Returns that of the same print, with more pixels to its side, and perhaps on its side. */
    Appearance scaled(int factor, boolean turned) {
        byte[] old = chunks.getOrDefault(RESOLUTION, new byte[0]);
        if (old.length != 9) {
            return this;
        }
        int across = factor * ByteBuffer.wrap(old).getInt(turned ? 4 : 0);
        int down = factor * ByteBuffer.wrap(old).getInt(turned ? 0 : 4);
        return withResolution(across, down, old[8]);
    }

    /** Returns an image that has this appearance, and that keeps it when saved as a PNG. */
    @SuppressWarnings("JdkObsolete") // BufferedImage takes no other map
    Image on(ColorModel model, WritableRaster raster) {
        var properties = new Hashtable<>(Map.of(PROPERTY, this));
        var pixels = new BufferedImage(model, raster, model.isAlphaPremultiplied(), properties);
        Image plain = new BufferedImageFactory().fromImage(pixels);
        // DJL's own image class is private, and saves no metadata.
        InvocationHandler saving = (self, method, given) -> call(plain, method, given);
        Class<?>[] types = {Image.class};
        return chunks.isEmpty()
                ? plain
                : (Image) Proxy.newProxyInstance(Image.class.getClassLoader(), types, saving);
    }

    private static @Nullable Object call(Image plain, Method method, Object[] given)
            throws Throwable {
        if (method.getName().equals("save") && "png".equalsIgnoreCase((String) given[1])) {
            ((OutputStream) given[0]).write(ImageFiles.toPng(plain));
            return null;
        }
        try {
            return method.invoke(plain, given);
        } catch (InvocationTargetException e) {
            throw Objects.requireNonNull(e.getCause());
        }
    }

    /** Writes the chunks for a PNG. A profile that is for other channels would make it invalid. */
    void writeTo(ByteArrayOutputStream png, boolean greyPng) {
        for (String type : CHUNKS) {
            byte[] content = chunks.get(type);
            if (content != null && (!type.equals(PROFILE) || grey == greyPng)) {
                png.writeBytes(chunk(type, content));
            }
        }
    }

    /** Returns a chunk as a PNG holds it. */
    static byte[] chunk(String type, byte[] content) {
        ByteBuffer chunk = ByteBuffer.allocate(content.length + 12).putInt(content.length);
        chunk.put(type.getBytes(StandardCharsets.US_ASCII)).put(content);
        CRC32 sum = new CRC32();
        sum.update(chunk.array(), 4, content.length + 4);
        return chunk.putInt((int) sum.getValue()).array();
    }

    private Map<String, byte[]> with(String type, byte[] content) {
        Map<String, byte[]> all = new HashMap<>(chunks);
        all.put(type, content);
        return all;
    }
}
