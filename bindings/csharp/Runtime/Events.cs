using System;
using Sbvm.Interop;

namespace Sbvm
{
    /// <summary>What happened. Pass over kinds that you do not know.</summary>
    public enum EventKind { Started, Halted, Entered }

    /// <summary>A tick's events: states entered, then actions by entity, and each entity's as they came.</summary>
    public unsafe struct Events
    {
        readonly SbvmEvent* items;
        readonly UIntPtr count;
        readonly Loan loan;

        internal Events(SbvmEvent* items, UIntPtr count, Loan loan)
        {
            this.items = items;
            this.count = count;
            this.loan = loan;
        }

        public int Count => (int)count;

        public Event this[int index]
        {
            get
            {
                loan.Check();
                return new Event(items[Arrays.Index(index, count)], loan);
            }
        }

        public Enumerator GetEnumerator() => new Enumerator(this);

        public struct Enumerator
        {
            readonly Events events;
            int next;

            internal Enumerator(Events events)
            {
                this.events = events;
                next = 0;
            }

            public Event Current => events[next - 1];

            public bool MoveNext() => next++ < events.Count;
        }
    }

    /// <summary>Something that happened in a tick. Its arguments and names last until the next one.</summary>
    public unsafe struct Event
    {
        readonly SbvmEvent it;
        readonly Loan loan;

        internal Event(SbvmEvent it, Loan loan)
        {
            this.it = it;
            this.loan = loan;
        }

        public EventKind Kind => (EventKind)it.kind;
        public Entity Entity => new Entity(it.entity);
        /// <summary>The key of an entity that started or was halted, or -1.</summary>
        public int Key => unchecked((int)it.key);

        /// <summary>Tells apart the actions that an entity runs at once. It is below 8.</summary>
        public int Channel => it.channel;
        public ActionId Action => new ActionId(it.action);
        public Ticket Ticket => new Ticket(it.ticket);
        public Arguments Arguments => new Arguments(it.arguments, it.argument_count, loan);

        /// <summary>For an arc on a relationship. The entity is then a participant.</summary>
        public Entity Relationship => new Entity(it.relationship);
        public string Arc => Read(it.arc);
        public string State => Read(it.state);

        /// <summary>Whether it is the entering of this state. Unlike the names, it makes no garbage.</summary>
        public bool Enters(string arc, string state)
        {
            loan.Check();
            return Kind == EventKind.Entered && Results.Is(it.arc, arc) && Results.Is(it.state, state);
        }

        string Read(SbvmText text)
        {
            loan.Check();
            return Results.Read(text);
        }
    }

    /// <summary>One entity's arguments, by name.</summary>
    public unsafe struct Arguments
    {
        readonly SbvmValue* items;
        readonly UIntPtr count;
        readonly Loan loan;

        internal Arguments(SbvmValue* items, UIntPtr count, Loan loan)
        {
            this.items = items;
            this.count = count;
            this.loan = loan;
        }

        public bool Bool(string name) => Values.Require(*Find(name), SbvmType.Bool).integer != 0;
        public long Int(string name) => Values.Require(*Find(name), SbvmType.Int).integer;
        public double Float(string name) => Values.Require(*Find(name), SbvmType.Float).number;
        public Point Point(string name) => new Point(Values.Require(*Find(name), SbvmType.Point).point);

        public TimeSpan Duration(string name) => Values.Span(Values.Require(*Find(name), SbvmType.Duration).integer);
        public Entity Entity(string name) => new Entity(Values.Require(*Find(name), SbvmType.Entity).entity);

        /// <summary>Any type that a field may have. It makes garbage.</summary>
        public T Get<T>(string name) => Values.As<T>(Values.Read(Find(name)));

        SbvmValue* Find(string name)
        {
            loan.Check();
            for (int at = 0; at < (int)count; at++)
            {
                if (Results.Is(items[at].name, name)) return items + at;
            }
            throw Unknown(name);
        }

        internal static SbvmException Unknown(string name) => new SbvmException(ErrorKind.UnknownName, $"there is no argument `{name}`");
    }
}
