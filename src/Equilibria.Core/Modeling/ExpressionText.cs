using System.Globalization;
using System.Text;

namespace Equilibria.Modeling;

/// <summary>Writes a node much as the model language would, as far as a person would read.</summary>
internal sealed class ExpressionText
{
    /// <summary>A shared node is written out each time that it is used, so the whole text could be vast.</summary>
    private const int Longest = 400;

    private const int Deepest = 50;

    private readonly Graph graph;
    private readonly StringBuilder text = new();
    private int depth;

    private ExpressionText(Graph graph) => this.graph = graph;

    private enum Binding
    {
        Sum,
        Product,
        Power,
        Atom,
    }

    public static string Of(Graph graph, int node)
    {
        var writer = new ExpressionText(graph);
        writer.Write(node, Binding.Sum);
        return writer.text.Length > Longest ? writer.text.ToString(0, Longest) + "…" : writer.text.ToString();
    }

    private Binding BindingOf(int node) =>
        graph[node].Op switch
        {
            Op.Add or Op.Subtract or Op.Sum => Binding.Sum,
            Op.Constant when graph.Value(node) < 0 => Binding.Product,
            Op.Multiply when graph[node].A == graph[node].B => Binding.Power,
            Op.Multiply or Op.Divide => Binding.Product,
            Op.Power => Binding.Power,
            _ => Binding.Atom,
        };

    private void Write(int node, Binding least)
    {
        if (text.Length > Longest || depth > Deepest)
        {
            text.Append('…');
            return;
        }

        bool needsBrackets = BindingOf(node) < least;
        depth++;
        text.Append(needsBrackets ? "(" : "");
        WriteBare(node);
        text.Append(needsBrackets ? ")" : "");
        depth--;
    }

    private void WriteBare(int node)
    {
        var n = graph[node];
        switch (n.Op)
        {
            case Op.Constant:
                text.Append(graph.Value(node).ToString(CultureInfo.InvariantCulture));
                break;
            case Op.Variable:
                text.Append(graph.VariableName(n.A));
                break;
            case Op.Draw:
                text.Append(CultureInfo.InvariantCulture, $"draw[{n.A + 1}]");
                break;
            case Op.Cell:
                Write(n.A, Binding.Atom);
                text.Append(graph.ColumnNames.TryGetValue(n.B, out string? column) ? "." + column : "");
                break;
            case Op.Add or Op.Sum:
                Join(node, " + ", Binding.Sum, Binding.Sum);
                break;
            case Op.Subtract:
                Join(node, " - ", Binding.Sum, Binding.Product);
                break;
            case Op.Multiply when n.A == n.B:
                Write(n.A, Binding.Atom);
                text.Append("^2");
                break;
            case Op.Multiply:
                Join(node, " * ", Binding.Product, Binding.Product);
                break;
            case Op.Divide:
                Join(node, " / ", Binding.Product, Binding.Power);
                break;
            case Op.Expectation:
                text.Append("mean(");
                Write(n.A, Binding.Sum);
                text.Append(')');
                break;
            case Op.Power:
                Join(node, "^", Binding.Atom, Binding.Atom);
                break;
            default:
                text.Append(n.Op.ToString().ToLowerInvariant()).Append('(');
                Join(node, ", ", Binding.Sum, Binding.Sum);
                text.Append(')');
                break;
        }
    }

    private void Join(int node, string between, Binding first, Binding others)
    {
        var operands = graph.Operands(node);
        Write(operands[0], first);
        for (int k = 1; k < operands.Length && text.Length <= Longest; k++)
        {
            text.Append(between);
            Write(operands[k], others);
        }
    }
}
