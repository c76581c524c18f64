# A program of its own, since it replaces the allocator.
pelorus_add_tests(allocation_tests pelorus_pipeline)
