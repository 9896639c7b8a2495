using System;
using Sbvm.Interop;

namespace Sbvm
{
    // Fields. Bools, numbers, points and references make no garbage. A bulk write writes all or nothing.
    public sealed unsafe partial class World
    {
        public bool Get(Entity entity, Field<bool> field)
        {
            bool value;
            Check(Native.sbvm_get_bool(Handle, entity.Bits, field.Bits, &value));
            return value;
        }

        public long Get(Entity entity, Field<long> field)
        {
            long value;
            Check(Native.sbvm_get_int(Handle, entity.Bits, field.Bits, &value));
            return value;
        }

        public double Get(Entity entity, Field<double> field)
        {
            double value;
            Check(Native.sbvm_get_float(Handle, entity.Bits, field.Bits, &value));
            return value;
        }

        public Entity Get(Entity entity, Field<Entity> field)
        {
            Entity value;
            Check(Native.sbvm_get_references(Handle, (ulong*)&entity, field.Bits, (ulong*)&value, (UIntPtr)1));
            return value;
        }

        public Point Get(Entity entity, Field<Point> field)
        {
            Point value;
            Check(Native.sbvm_get_points(Handle, (ulong*)&entity, field.Bits, (SbvmPoint*)&value, (UIntPtr)1));
            return value;
        }

        public T Get<T>(Entity entity, Field<T> field)
        {
            SbvmValue* value;
            Check(Native.sbvm_get(Handle, entity.Bits, field.Bits, &value));
            return Values.As<T>(Results.Take(value, Values.Read(value)));
        }

        public void Set(Entity entity, Field<bool> field, bool value) => Check(Native.sbvm_set_bool(Handle, entity.Bits, field.Bits, Convert.ToByte(value)));

        public void Set(Entity entity, Field<long> field, long value) => Check(Native.sbvm_set_int(Handle, entity.Bits, field.Bits, value));

        public void Set(Entity entity, Field<double> field, double value) => Check(Native.sbvm_set_float(Handle, entity.Bits, field.Bits, value));

        public void Set(Entity entity, Field<Entity> field, Entity value) =>
            Check(Native.sbvm_set_references(Handle, (ulong*)&entity, field.Bits, (ulong*)&value, (UIntPtr)1));

        public void Set(Entity entity, Field<Point> field, Point value) =>
            Check(Native.sbvm_set_points(Handle, (ulong*)&entity, field.Bits, (SbvmPoint*)&value, (UIntPtr)1));

        public void Set(Entity entity, Field<string> field, Variant value) => Check(Native.sbvm_set_variant(Handle, entity.Bits, field.Bits, value.Bits));

        /// <summary>Writes a field of all of a template's entities, in the order of <see cref="Entities"/>.</summary>
        public void SetColumn(string template, Field<double> field, double[] values, int count = Arrays.All)
        {
            using (var scratch = new Scratch())
                fixed (double* all = values) Check(Native.sbvm_set_float_column(Handle, scratch.Text(template), field.Bits, all, Arrays.Count(values, count)));
        }

        public void SetColumn(string template, Field<long> field, long[] values, int count = Arrays.All)
        {
            using (var scratch = new Scratch())
                fixed (long* all = values) Check(Native.sbvm_set_int_column(Handle, scratch.Text(template), field.Bits, all, Arrays.Count(values, count)));
        }

        public void SetColumn(string template, Field<bool> field, bool[] values, int count = Arrays.All)
        {
            using (var scratch = new Scratch())
                fixed (bool* all = values) Check(Native.sbvm_set_bool_column(Handle, scratch.Text(template), field.Bits, (byte*)all, Arrays.Count(values, count)));
        }

        public void SetColumn(string template, Field<Entity> field, Entity[] values, int count = Arrays.All)
        {
            using (var scratch = new Scratch())
                fixed (Entity* all = values) Check(Native.sbvm_set_reference_column(Handle, scratch.Text(template), field.Bits, (ulong*)all, Arrays.Count(values, count)));
        }

        public void Set<T>(Entity entity, Field<T> field, T value)
        {
            using (var scratch = new Scratch())
            {
                var written = Values.Write(scratch, value);
                Check(Native.sbvm_set(Handle, entity.Bits, field.Bits, &written));
            }
        }

        public void Get(Entity[] entities, Field<bool> field, bool[] values, int count = Arrays.All)
        {
            fixed (Entity* who = entities)
            fixed (bool* what = values)
                Check(Native.sbvm_get_bools(Handle, (ulong*)who, field.Bits, what, Arrays.Count(entities, values, count)));
        }

        public void Get(Entity[] entities, Field<long> field, long[] values, int count = Arrays.All)
        {
            fixed (Entity* who = entities)
            fixed (long* what = values)
                Check(Native.sbvm_get_ints(Handle, (ulong*)who, field.Bits, what, Arrays.Count(entities, values, count)));
        }

        public void Get(Entity[] entities, Field<double> field, double[] values, int count = Arrays.All)
        {
            fixed (Entity* who = entities)
            fixed (double* what = values)
                Check(Native.sbvm_get_floats(Handle, (ulong*)who, field.Bits, what, Arrays.Count(entities, values, count)));
        }

        public void Get(Entity[] entities, Field<Entity> field, Entity[] values, int count = Arrays.All)
        {
            fixed (Entity* who = entities)
            fixed (Entity* what = values)
                Check(Native.sbvm_get_references(Handle, (ulong*)who, field.Bits, (ulong*)what, Arrays.Count(entities, values, count)));
        }

        public void Set(Entity[] entities, Field<bool> field, bool[] values, int count = Arrays.All)
        {
            fixed (Entity* who = entities)
            fixed (bool* what = values)
                Check(Native.sbvm_set_bools(Handle, (ulong*)who, field.Bits, (byte*)what, Arrays.Count(entities, values, count)));
        }

        public void Set(Entity[] entities, Field<long> field, long[] values, int count = Arrays.All)
        {
            fixed (Entity* who = entities)
            fixed (long* what = values)
                Check(Native.sbvm_set_ints(Handle, (ulong*)who, field.Bits, what, Arrays.Count(entities, values, count)));
        }

        public void Set(Entity[] entities, Field<double> field, double[] values, int count = Arrays.All)
        {
            fixed (Entity* who = entities)
            fixed (double* what = values)
                Check(Native.sbvm_set_floats(Handle, (ulong*)who, field.Bits, what, Arrays.Count(entities, values, count)));
        }

        public void Set(Entity[] entities, Field<Entity> field, Entity[] values, int count = Arrays.All)
        {
            fixed (Entity* who = entities)
            fixed (Entity* what = values)
                Check(Native.sbvm_set_references(Handle, (ulong*)who, field.Bits, (ulong*)what, Arrays.Count(entities, values, count)));
        }

        public void Set(Group group, Field<bool> field, bool[] values)
        {
            if (group == null) throw new ArgumentNullException(nameof(group));
            fixed (bool* what = values) Check(group, Native.sbvm_set_group_bools(Handle, group.Handle, field.Bits, (byte*)what, Arrays.Count(values, group.Count)));
        }

        public void Set(Group group, Field<long> field, long[] values)
        {
            if (group == null) throw new ArgumentNullException(nameof(group));
            fixed (long* what = values) Check(group, Native.sbvm_set_group_ints(Handle, group.Handle, field.Bits, what, Arrays.Count(values, group.Count)));
        }

        public void Set(Group group, Field<long> field, int[] values)
        {
            if (group == null) throw new ArgumentNullException(nameof(group));
            fixed (int* what = values) Check(group, Native.sbvm_set_group_int32s(Handle, group.Handle, field.Bits, what, Arrays.Count(values, group.Count)));
        }

        public void Set(Group group, Field<double> field, double[] values)
        {
            if (group == null) throw new ArgumentNullException(nameof(group));
            fixed (double* what = values) Check(group, Native.sbvm_set_group_floats(Handle, group.Handle, field.Bits, what, Arrays.Count(values, group.Count)));
        }

        public void Set(Group group, Field<double> field, float[] values)
        {
            if (group == null) throw new ArgumentNullException(nameof(group));
            fixed (float* what = values) Check(group, Native.sbvm_set_group_float32s(Handle, group.Handle, field.Bits, what, Arrays.Count(values, group.Count)));
        }

        public void Set(Group group, Field<Entity> field, Entity[] values)
        {
            if (group == null) throw new ArgumentNullException(nameof(group));
            fixed (Entity* what = values) Check(group, Native.sbvm_set_group_references(Handle, group.Handle, field.Bits, (ulong*)what, Arrays.Count(values, group.Count)));
        }

        public void Set(Group group, Field<Point> field, Point[] values)
        {
            if (group == null) throw new ArgumentNullException(nameof(group));
            fixed (Point* what = values)
                Check(group, Native.sbvm_set_group_points(Handle, group.Handle, field.Bits, (float*)what, 3, Arrays.Count(values, group.Count)));
        }

        void Check(Group group, SbvmStatus status)
        {
            Check(status);
            GC.KeepAlive(group);
        }

        /// <summary>The lists lie back to back in <paramref name="items"/>, and <paramref name="ends"/> says where each ends there.</summary>
        public void SetLists(Entity[] entities, Field<Entity[]> field, Entity[] items, int[] ends, int count = Arrays.All)
        {
            var lists = Arrays.Count(entities, ends, count);
            var used = Arrays.Count(items, (int)lists == 0 ? 0 : ends[(int)lists - 1]);
            fixed (Entity* who = entities, what = items)
            fixed (int* where = ends)
                Check(Native.sbvm_set_lists(Handle, (ulong*)who, field.Bits, (ulong*)what, used, (uint*)where, lists));
        }
    }
}
