import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.LocalDateTime;
import java.util.stream.Stream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipOutputStream;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.Opcodes;

/** Copies a folder's public classes, outside internal packages, to a jar without their code. */
final class Signatures {

    public static void main(String[] args) throws IOException {
        try (Stream<Path> files = Files.walk(Path.of(args[0]));
                ZipOutputStream jar =
                        new ZipOutputStream(Files.newOutputStream(Path.of(args[1])))) {
            for (Path file : files.filter(f -> f.toString().endsWith(".class")).sorted().toList()) {
                ClassReader reader = new ClassReader(Files.readAllBytes(file));
                if ((reader.getAccess() & Opcodes.ACC_PUBLIC) == 0
                        || reader.getClassName().contains("/internal/")) {
                    continue;
                }
                ClassWriter writer = new ClassWriter(0);
                reader.accept(writer, ClassReader.SKIP_CODE | ClassReader.SKIP_DEBUG);
                ZipEntry entry = new ZipEntry(reader.getClassName() + ".class");
                // A fixed date makes equal signatures equal files.
                entry.setTimeLocal(LocalDateTime.of(2000, 1, 1, 0, 0));
                jar.putNextEntry(entry);
                jar.write(writer.toByteArray());
            }
        }
    }
}
