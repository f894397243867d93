"""Records of networks and studies, and the files that hold them."""
