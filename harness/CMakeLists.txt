mclab_layer(mclab_harness EXCLUDE ^python/ USES mclab_server)
