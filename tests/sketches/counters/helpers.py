def counted(sketch, counts):
    sketch.update(counts)
    return sketch
