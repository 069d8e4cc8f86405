"""From packed contacts to checked forces, compiled, on vector lanes. Internal to graspopt.

One solve puts a contact in each lane, and a batch a grasp in each lane; the code is the same.
`run.solve_packed` is the way in, and `formats` describes what goes in and comes out.
"""
