import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import net.spy.memcached.MemcachedClient;

/** With spymemcached's defaults: prints the string under "ours", and stores input as "theirs". */
public class SpyValues {
    public static void main(String[] args) throws Exception {
        MemcachedClient client =
            new MemcachedClient(new InetSocketAddress("127.0.0.1", Integer.parseInt(args[0])));
        try {
            String ours = (String) client.asyncGet("ours").get();
            System.out.write(ours.getBytes(StandardCharsets.UTF_8));
            System.out.flush();
            String theirs = new String(System.in.readAllBytes(), StandardCharsets.UTF_8);
            client.set("theirs", 0, theirs).get();
        } finally {
            client.shutdown();
        }
    }
}
