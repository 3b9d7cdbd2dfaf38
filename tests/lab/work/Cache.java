import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.HashMap;
import java.util.Map;

/** Cache FILE MIB: a service warms up. It loads that much of a file into a map, and then looks each entry up. */
public class Cache {
    private static final int ENTRY = 2048;

    public static void main(String[] arguments) throws IOException {
        int entries = (Integer.parseInt(arguments[1]) << 20) / ENTRY;
        Map<Integer, byte[]> cache = new HashMap<>();
        try (InputStream file = new FileInputStream(arguments[0])) {
            for (int key = 0; key < entries; key++)
                cache.put(key, file.readNBytes(ENTRY));
        }
        long sum = 0;
        for (int key = 0; key < entries; key++)
            sum += cache.get(key)[key % ENTRY];
        System.out.println(sum);
    }
}
