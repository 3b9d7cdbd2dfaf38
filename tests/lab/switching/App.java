// App MIB: app.c for a JVM, with its memory in a thousand documents.
import java.io.IOException;
import java.util.Random;
import java.util.zip.CRC32;

class App {
    static int total;

    static long checksum(byte[][] documents) {
        CRC32 sum = new CRC32();
        for (byte[] document : documents)
            sum.update(document);
        return sum.getValue();
    }

    public static void main(String[] arguments) throws IOException {
        byte[][] documents = new byte[1024][Integer.parseInt(arguments[0]) * 1024];
        byte[] part = new byte[340];
        Random random = new Random();
        for (byte[] document : documents)
            for (int at = 0; at < document.length; at += 1024) {
                random.nextBytes(part);
                System.arraycopy(part, 0, document, at, part.length);
            }
        long expected = checksum(documents);

        System.out.println("ok");
        for (int command; (command = System.in.read()) >= 0;) {
            for (int i = 0; i < documents.length; i += command == 'r' ? 4 : 200)
                for (int at = 0; at < documents[i].length; at += 4096)
                    total += documents[i][at];
            System.out.println(command == 'c' && checksum(documents) != expected ? "corrupt" : "ok");
        }
    }
}
