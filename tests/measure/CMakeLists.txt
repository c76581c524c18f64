pelorus_add_subfolders()
