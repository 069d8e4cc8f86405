"""The primal-dual method on a general problem: its way into the compiled kernel's block form."""
