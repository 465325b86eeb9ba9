/* A Windows program with a server inside. It prints the port, and serves until its input ends. */
#include <stdio.h>

#include <mclab/server.h>

int main(void)
{
    mcl_server *server;
    mcl_error error;
    if (mcl_server_start(NULL, &server, &error) != MCL_OK) {
        puts(error.message);
        return 1;
    }
    printf("%u\n", mcl_server_port(server));
    fflush(stdout);
    while (getchar() != EOF)
        continue;
    mcl_server_stop(server);
    return 0;
}
