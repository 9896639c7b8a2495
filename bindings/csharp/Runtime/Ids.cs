using System;
using Sbvm.Interop;

namespace Sbvm
{
    /// <summary>An NPC, a place, a relationship or a side of one. It survives saving and reloading.</summary>
    public struct Entity : IEquatable<Entity>
    {
        /// <summary>The handle as a number, to store.</summary>
        public readonly ulong Bits;

        public Entity(ulong bits) { Bits = bits; }

        public static Entity Nobody => default(Entity);

        /// <summary>Stands for whoever has this key, in a world's reads, writes, sends and despawns, and among the items of `SetLists`.</summary>
        public static Entity ByKey(int key) => new Entity(1UL << 63 | unchecked((uint)key));

        /// <summary>Its place in the world's spawn order, from 1; 0 for nobody.</summary>
        public long Number => (long)Native.sbvm_entity_number(Bits);

        public override string ToString() => Bits == 0 ? "nobody" : $"entity {Number}";
        public bool Equals(Entity other) => Bits == other.Bits;
        public override bool Equals(object obj) => obj is Entity && Equals((Entity)obj);
        public override int GetHashCode() => Bits.GetHashCode();
        public static bool operator ==(Entity left, Entity right) => left.Bits == right.Bits;
        public static bool operator !=(Entity left, Entity right) => left.Bits != right.Bits;
    }

    /// <summary>One start of an action. It survives saving and reloading.</summary>
    public struct Ticket : IEquatable<Ticket>
    {
        /// <summary>The handle as a number, to store.</summary>
        public readonly ulong Bits;

        public Ticket(ulong bits) { Bits = bits; }

        public bool Equals(Ticket other) => Bits == other.Bits;
        public override bool Equals(object obj) => obj is Ticket && Equals((Ticket)obj);
        public override int GetHashCode() => Bits.GetHashCode();
        public static bool operator ==(Ticket left, Ticket right) => left.Bits == right.Bits;
        public static bool operator !=(Ticket left, Ticket right) => left.Bits != right.Bits;
    }

    /// <summary>The name of an action or a check. It is the same in every program.</summary>
    public struct ActionId : IEquatable<ActionId>
    {
        /// <summary>The handle as a number, to store.</summary>
        public readonly ulong Bits;

        public ActionId(ulong bits) { Bits = bits; }

        public bool Equals(ActionId other) => Bits == other.Bits;
        public override bool Equals(object obj) => obj is ActionId && Equals((ActionId)obj);
        public override int GetHashCode() => Bits.GetHashCode();
        public static bool operator ==(ActionId left, ActionId right) => left.Bits == right.Bits;
        public static bool operator !=(ActionId left, ActionId right) => left.Bits != right.Bits;
    }

    /// <summary>The name of an event that a game sends. It is the same in every program.</summary>
    public struct EventId : IEquatable<EventId>
    {
        /// <summary>The handle as a number, to store.</summary>
        public readonly ulong Bits;

        public EventId(ulong bits) { Bits = bits; }

        public bool Equals(EventId other) => Bits == other.Bits;
        public override bool Equals(object obj) => obj is EventId && Equals((EventId)obj);
        public override int GetHashCode() => Bits.GetHashCode();
        public static bool operator ==(EventId left, EventId right) => left.Bits == right.Bits;
        public static bool operator !=(EventId left, EventId right) => left.Bits != right.Bits;
    }

    /// <summary>A template's name, resolved once by <see cref="Program.Template"/>. It stays good across reloads.</summary>
    public struct Template
    {
        internal readonly ulong Bits;

        internal Template(ulong bits) { Bits = bits; }
    }

    /// <summary>An enum's variant, resolved once by <see cref="Program.Variant"/>. It stays good across reloads.</summary>
    public struct Variant
    {
        internal readonly ulong Bits;

        internal Variant(ulong bits) { Bits = bits; }
    }

    /// <summary>A field's name, resolved once by <see cref="Program.Field{T}"/>. It stays good across reloads.</summary>
    public struct Field<T>
    {
        internal readonly ulong Bits;

        internal Field(ulong bits) { Bits = bits; }
    }
}
