package ai.djl.mlvamp.engine;

import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.File;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Enumeration;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("slow")
class ShadedJarTest {

    @Test
    void losingPyTorchsServiceFileNamesTheRemedy() throws Exception {
        List<URL> jars = new ArrayList<>();
        for (String entry : System.getProperty("java.class.path").split(File.pathSeparator)) {
            jars.add(Path.of(entry).toUri().toURL());
        }
        Thread thread = Thread.currentThread();
        ClassLoader usual = thread.getContextClassLoader();
        try (URLClassLoader shaded =
                new URLClassLoader(jars.toArray(URL[]::new), ClassLoader.getPlatformClassLoader()) {
                    @Override
                    public Enumeration<URL> findResources(String name) throws IOException {
                        return Collections.enumeration(
                                Collections.list(super.findResources(name)).stream()
                                        .filter(url -> !url.getPath().contains("pytorch-engine"))
                                        .toList());
                    }
                }) {
            thread.setContextClassLoader(shaded);
            Class<?> engines = shaded.loadClass("ai.djl.engine.Engine");
            Object engine = engines.getMethod("getEngine", String.class).invoke(null, "MLVamp");
            Object manager = engines.getMethod("newBaseManager").invoke(engine);
            var create =
                    shaded.loadClass("ai.djl.ndarray.NDManager").getMethod("create", float.class);
            String message =
                    assertThrows(InvocationTargetException.class, () -> create.invoke(manager, 1f))
                            .getCause()
                            .getMessage();
            assertTrue(message.contains("ServicesResourceTransformer"), message);
        } finally {
            thread.setContextClassLoader(usual);
        }
    }
}
