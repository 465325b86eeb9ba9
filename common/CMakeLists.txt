mclab_layer(mclab_common USES Threads::Threads)
