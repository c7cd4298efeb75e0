# Rice, section 3.3: 698 renderings of a face under changing pose and light, at 32 x 32 pixels.
data: {name: faces}
method: dictionary_mds
metrics: [quality, coranking, shepard]
