namespace Equilibria.LinearAlgebra.Sparse;

/// <summary>
/// An order of elimination with little fill, by the approximate minimum degree method of Amestoy, Davis and Duff.
/// Eliminating a vertex joins its neighbours to each other. That clique is kept as one list, an element, so the graph
/// never grows. Vertices with the same neighbours are merged, and eliminated together.
/// </summary>
internal sealed class MinimumDegree
{
    private const int None = -1;

    /// <summary>
    /// A vertex with more neighbours than this many times √n goes last, since updating it at every step would take
    /// quadratic time.
    /// </summary>
    private const double DenseFactor = 10;

    private readonly Vertex[] vertices;
    private readonly DegreeLists waiting;
    private readonly int[] buckets;
    private readonly List<int> order = [];
    private readonly List<int> dense = [];

    /// <summary>Every vertex's list. A new element is appended.</summary>
    private int[] pool;

    private int used;

    /// <summary>How many vertices are still to be eliminated, the dense ones apart.</summary>
    private int remaining;

    /// <summary>Numbers each comparison of two lists.</summary>
    private int comparison;

    private MinimumDegree(Adjacency graph)
    {
        int n = graph.Order;
        vertices = new Vertex[n];
        waiting = new DegreeLists(n);
        buckets = new int[n];
        Array.Fill(buckets, None);
        used = graph.Neighbours.Length;
        pool = new int[2 * used + n];
        graph.Neighbours.CopyTo(pool);
        for (int v = 0; v < n; v++)
        {
            bool isDense = graph.Of(v).Length > DenseFactor * Math.Sqrt(n);
            vertices[v] = new Vertex
            {
                Start = graph.Starts[v],
                Length = graph.Of(v).Length,
                Weight = isDense ? 0 : 1,
                NextMember = None,
                LastMember = v,
                SeenBy = None,
            };
            if (isDense)
            {
                dense.Add(v);
            }
        }

        remaining = n - dense.Count;
        for (int v = n - 1; v >= 0; v--)
        {
            foreach (int other in graph.Of(v))
            {
                vertices[v].Degree += vertices[other].Weight;
            }

            if (vertices[v].Weight > 0)
            {
                waiting.Add(v, vertices[v].Degree);
            }
        }
    }

    /// <summary>The vertices, in the order in which to eliminate them.</summary>
    public static int[] Of(Adjacency graph)
    {
        var method = new MinimumDegree(graph);
        while (method.remaining > 0)
        {
            Cancellation.Poll();
            method.Eliminate(method.waiting.TakeLeast());
        }

        return [.. method.order, .. method.dense];
    }

    private Span<int> ListOf(int v) => pool.AsSpan(vertices[v].Start, vertices[v].Length);

    private Span<int> ElementsOf(int v) => pool.AsSpan(vertices[v].Start, vertices[v].Elements);

    private void Eliminate(int pivot)
    {
        Emit(pivot);
        var clique = FormElement(pivot);
        CountOutside(pivot, clique);
        foreach (int v in clique)
        {
            Prune(v, pivot);
        }

        foreach (int v in clique)
        {
            MergeTwins(v);
        }

        Requeue(pivot, clique);
    }

    private void Emit(int v)
    {
        for (int member = v; member != None; member = vertices[member].NextMember)
        {
            order.Add(member);
        }

        remaining -= vertices[v].Weight;
        vertices[v].Weight = 0;
    }

    /// <summary>
    /// Makes the pivot an element that lists its neighbours, and absorbs the elements that it was in.
    /// </summary>
    private Span<int> FormElement(int pivot)
    {
        if (pool.Length < used + remaining)
        {
            Array.Resize(ref pool, 2 * (used + remaining));
        }

        int start = used;
        foreach (int element in ElementsOf(pivot))
        {
            Join(pivot, ListOf(element));
            vertices[element].Length = 0;
        }

        Join(pivot, ListOf(pivot)[vertices[pivot].Elements..]);
        vertices[pivot].Start = start;
        vertices[pivot].Length = used - start;
        return ListOf(pivot);
    }

    private void Join(int pivot, Span<int> candidates)
    {
        foreach (int v in candidates)
        {
            ref var vertex = ref vertices[v];
            if (vertex.Weight > 0 && vertex.SeenBy != pivot)
            {
                vertex.SeenBy = pivot;
                pool[used++] = v;
                waiting.Remove(v, vertex.Degree);
            }
        }
    }

    /// <summary>For each element that meets the clique, finds how much of it lies outside.</summary>
    private void CountOutside(int pivot, Span<int> clique)
    {
        foreach (int v in clique)
        {
            foreach (int e in ElementsOf(v))
            {
                ref var element = ref vertices[e];
                if (element.SeenBy != pivot)
                {
                    element.SeenBy = pivot;
                    element.Outside = element.Degree;
                }

                element.Outside -= vertices[v].Weight;
            }
        }
    }

    /// <summary>
    /// Drops from a neighbour's list whatever the new element covers, and lists that element instead.
    /// </summary>
    private void Prune(int v, int pivot)
    {
        ref var vertex = ref vertices[v];
        var list = ListOf(v);
        int kept = 0;
        int outside = 0;
        uint hash = 0;
        foreach (int e in list[..vertex.Elements])
        {
            ref var element = ref vertices[e];
            if (element.Length == 0 || element.Outside == 0)
            {
                element.Length = 0;
                continue;
            }

            outside += Math.Min(element.Outside, remaining - outside);
            hash += (uint)e;
            list[kept++] = e;
        }

        int elements = kept;
        foreach (int other in list[vertex.Elements..])
        {
            if (vertices[other].Weight > 0 && vertices[other].SeenBy != pivot)
            {
                outside += vertices[other].Weight;
                hash += (uint)other;
                list[kept++] = other;
            }
        }

        // With no neighbour outside the clique, it can go now without any fill.
        if (kept == 0)
        {
            Emit(v);
            return;
        }

        // There is room, since either the pivot or an element that it absorbed has left the list.
        list[kept] = list[elements];
        list[elements] = pivot;
        vertex.Elements = elements + 1;
        vertex.Length = kept + 1;
        vertex.Degree = Math.Min(vertex.Degree, outside);
        vertex.Bucket = (int)(hash % buckets.Length);
        vertex.NextInBucket = buckets[vertex.Bucket];
        buckets[vertex.Bucket] = v;
    }

    /// <summary>Merges the vertices in this one's bucket that have equal lists, and empties the bucket.</summary>
    private void MergeTwins(int v)
    {
        if (vertices[v].Weight == 0)
        {
            return;
        }

        int first = buckets[vertices[v].Bucket];
        buckets[vertices[v].Bucket] = None;
        for (; first != None && vertices[first].NextInBucket != None; first = vertices[first].NextInBucket)
        {
            if (vertices[first].Weight > 0)
            {
                AbsorbTwinsOf(first);
            }
        }
    }

    private void AbsorbTwinsOf(int v)
    {
        ref var vertex = ref vertices[v];
        comparison++;
        foreach (int listed in ListOf(v))
        {
            vertices[listed].Compared = comparison;
        }

        for (int other = vertex.NextInBucket; other != None; other = vertices[other].NextInBucket)
        {
            ref var twin = ref vertices[other];
            if (twin.Weight > 0 && twin.Length == vertex.Length && AreAllCompared(ListOf(other)))
            {
                vertex.Weight += twin.Weight;
                twin.Weight = 0;
                vertices[vertex.LastMember].NextMember = other;
                vertex.LastMember = twin.LastMember;
            }
        }
    }

    private bool AreAllCompared(Span<int> list)
    {
        foreach (int listed in list)
        {
            if (vertices[listed].Compared != comparison)
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Adds the clique to its members' degrees, and keeps in the element only those that are left.</summary>
    private void Requeue(int pivot, Span<int> clique)
    {
        int size = 0;
        int kept = 0;
        foreach (int v in clique)
        {
            if (vertices[v].Weight > 0)
            {
                size += vertices[v].Weight;
                clique[kept++] = v;
            }
        }

        foreach (int v in clique[..kept])
        {
            ref var vertex = ref vertices[v];
            vertex.Degree = Math.Min(vertex.Degree + size, remaining) - vertex.Weight;
            waiting.Add(v, vertex.Degree);
        }

        vertices[pivot].Length = kept;
        vertices[pivot].Degree = size;
        used = vertices[pivot].Start + kept;
    }

    /// <summary>A vertex, or once it has been eliminated, an element.</summary>
    private struct Vertex
    {
        /// <summary>
        /// Its list in the pool: a vertex's elements and then its neighbours, or an element's vertices. An absorbed
        /// element has none.
        /// </summary>
        public int Start;

        public int Length;
        public int Elements;

        /// <summary>How many merged vertices it stands for; 0 once it is merged into another, or eliminated.</summary>
        public int Weight;

        /// <summary>A bound on the weight of a vertex's neighbours, or the weight of an element's vertices.</summary>
        public int Degree;

        /// <summary>The last pivot whose clique held this vertex or met this element.</summary>
        public int SeenBy;

        /// <summary>The weight of an element's vertices outside that clique.</summary>
        public int Outside;

        /// <summary>The vertices merged into it, as a chain.</summary>
        public int NextMember;

        public int LastMember;

        public int Bucket;
        public int NextInBucket;
        public int Compared;
    }
}
