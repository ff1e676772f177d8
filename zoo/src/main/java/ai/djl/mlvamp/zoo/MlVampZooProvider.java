package ai.djl.mlvamp.zoo;

import ai.djl.mlvamp.engine.MlVampEngineProvider;
import ai.djl.repository.zoo.ModelLoader;
import ai.djl.repository.zoo.ModelZoo;
import ai.djl.repository.zoo.ZooProvider;
import java.util.ServiceLoader;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Registers {@link MlVampZoo} with DJL. */
public final class MlVampZooProvider implements ZooProvider {

    /** Creates the provider; {@link ServiceLoader} calls this. */
    public MlVampZooProvider() {}

    @Override
    public ModelZoo getModelZoo() {
        return new Zoo();
    }

    /** It has no static state, since DJL creates it while its superclass is being initialised. */
    private static final class Zoo extends ModelZoo {

        Zoo() {
            MlVampZoo.ARTIFACT_IDS.forEach(id -> addModel(new ResourceLoader(id, false)));
        }

        /**
         * {@code Criteria} tries every loader, but whoever fetches one by name has asked for it.
         */
        @Override
        public @Nullable ModelLoader getModelLoader(String name) {
            return MlVampZoo.ARTIFACT_IDS.contains(name) ? new ResourceLoader(name, true) : null;
        }

        @Override
        public String getGroupId() {
            return MlVampZoo.GROUP_ID;
        }

        @Override
        public Set<String> getSupportedEngines() {
            return Set.of(MlVampEngineProvider.ENGINE_NAME);
        }
    }
}
